"""Tells the published files of ads from each other, and from logs."""

import re
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import NamedTuple

from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.published.adwords import has_bidders_header, read_adwords
from olp_gym.sources.published.adx import read_sample, read_types
from olp_gym.sources.published.sequence import sequence_scenario
from olp_gym.sources.published.tokens import content_lines
from olp_gym.support import OLPError
from olp_gym.support.archives import ARCHIVE_SUFFIXES, plain_name

_ENDINGS = ("", *ARCHIVE_SUFFIXES)


class AdFormat(NamedTuple):
    name: str
    read: Callable[..., Scenario]
    """Takes the path, its text, the scenario's name and the encoding, and then the user's options."""


def ad_format(path: Path, text: str, is_table: bool, options: Collection[str]) -> AdFormat | None:
    """The format of a file, if it is one of ads. `is_table` says that it has the suffix of a log."""
    if "bid_column" in options or "names" in options:
        return None
    first = " ".join(next((words for _, words in content_lines(text[:100_000])), []))
    if re.match(r"(?i)type ?: ?\d+ prob", first):
        return AdFormat("an AdX file of types", read_types)
    if re.match(r"(?i)advertiser ?: ?\d+ rho", first):
        raise OLPError(f"{path} has only the capacities of an AdX publisher: name its -sample.txt or -types.txt")
    if has_bidders_header(text):
        return AdFormat("an AdWords file", partial(sequence_scenario, read_adwords))
    has_capacity, name = "capacity" in options, plain_name(path).name.casefold()
    if name == "bidder_dataset.csv" and not has_capacity:
        raise OLPError(f"{path} has no header with the AdWords columns Keyword, Bid Value and Budget")
    if name == "queries.txt" and not has_capacity:
        raise OLPError(f"{path} has only the queries of the AdWords data: name its bidder_dataset.csv")
    # Bare numbers may also be a log that lacks its header, or a knapsack. Then the file of capacities decides.
    with_commas = not is_table and "," in first and re.fullmatch(r'[-+\d.eE", ]+', first)
    if with_commas or (not has_capacity and _has_ads_beside(path)):
        return AdFormat("an AdX sample", partial(sequence_scenario, read_sample))
    return None


def _has_ads_beside(path: Path) -> bool:
    named = re.fullmatch(r"(?i)(.+)-sample", plain_name(path).stem)
    return named is not None and any(path.with_name(f"{named[1]}-ads.txt{end}").exists() for end in _ENDINGS)
