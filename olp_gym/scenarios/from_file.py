"""Tells a file's format by its content, and reads it."""

import os
import re
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from olp_gym.scenarios.logs.build import log_scenario
from olp_gym.scenarios.logs.delimited import read_delimited
from olp_gym.scenarios.logs.frames import read_parquet
from olp_gym.scenarios.logs.options import LogOptions
from olp_gym.scenarios.logs.table import Table
from olp_gym.scenarios.logs.workbook import read_workbook
from olp_gym.scenarios.published.ad_formats import ad_format
from olp_gym.scenarios.published.airline import read_airline
from olp_gym.scenarios.published.hotel import is_hotel_file, read_hotel
from olp_gym.scenarios.published.orlib import read_orlib
from olp_gym.scenarios.published.tokens import content_lines
from olp_gym.scenarios.scenario import Scenario, replay
from olp_gym.support.checks import build
from olp_gym.support.errors import OLPError
from olp_gym.support.specs import format_spec
from olp_gym.support.text import read_bytes, read_text

_TABLES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq")
_ZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"


def from_file(spec: str, options: dict[str, Any]) -> Scenario:
    """A log, a file of ads or of an airline, or with `#index` one problem of an OR-Library file."""
    name, mark, index = spec.rpartition("#")
    if not mark or os.path.exists(spec):
        name, index = spec, ""
    path = Path(name)
    binary = read_bytes(path, 4) in (_ZIP, _PARQUET, _OLD_EXCEL)
    is_table = binary or path.suffix.lower() in _TABLES
    text = "" if binary else read_text(path, options.get("encoding"))
    if is_hotel_file(text, options):
        return read_hotel(path, text, index, options)
    ads = ad_format(path, text, is_table, options)
    head = [words for _, words in islice(content_lines(text[:1_000_000]), 3)]
    is_log = is_table or bool(head and not head[0][0].isdigit())
    # An airline file starts with two lines of one number each; a knapsack file has three in its second line.
    is_airline = len(head) > 1 and list(map(len, head)) == [1, 1, 3][: len(head)]
    if (ads or is_log or is_airline) and index not in ("", "0"):
        raise OLPError(f"{path} holds one problem: leave out #{index}")
    if is_log and not ads:
        checked = build(LogOptions, options, "a log")
        return log_scenario(format_spec(path.name, options), partial(_read_table, path, text, checked), checked)
    encoding, options = options.get("encoding"), {key: value for key, value in options.items() if key != "encoding"}
    if ads:
        return build(partial(ads.read, path, text, format_spec(path.name, options), encoding), options, ads.name)
    if is_airline:
        requests = build(partial(read_airline, path, text), options, "an airline file")
        return Scenario(path.name, requests, stationary=False, products=requests.products, key=requests.checksum())

    def knapsack(order: str = "shuffle", integral: bool = False) -> Scenario:
        problems = read_orlib(path, text, integral)
        picked = index or ("0" if len(problems) == 1 else "")
        if not re.fullmatch(r"[0-9]{1,9}", picked) or int(picked) >= len(problems):
            raise OLPError(f"{path} holds {len(problems)} problems: name one, from {path}#0 to #{len(problems) - 1}")
        return replay(format_spec(f"{path.name}#{int(picked)}", options), problems[int(picked)], order)

    return build(knapsack, options, "an OR-Library file")


def _read_table(path: Path, text: str, options: LogOptions) -> Table:
    start = read_bytes(path, 4)
    if start == _OLD_EXCEL:
        raise OLPError(f"{path} is an old or password-protected Excel file: save it as plain xlsx or CSV")
    if start == _ZIP:
        return read_workbook(path, read_bytes(path), options.bid_column, options.sheet, options.text_columns)
    if start == _PARQUET:
        return read_parquet(path, read_bytes(path), options.text_columns)
    return read_delimited(path, text, options.bid_column, options.text_columns)
