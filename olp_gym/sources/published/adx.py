"""Reads the display-ad files of S. Balseiro, J. Feldman, V. Mirrokni and S. Muthukrishnan."""

import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from olp_gym.logs.read import Column, Table
from olp_gym.logs.read.delimited import declared_separator, delimited_rows
from olp_gym.scenarios.generators.impressions import Impressions, ImpressionType
from olp_gym.scenarios.option_lists import from_options, one_resource_each
from olp_gym.scenarios.scenario import Scenario
from olp_gym.sources.published.companions import companion
from olp_gym.sources.published.sequence import BidSequence
from olp_gym.sources.published.tokens import Tokens
from olp_gym.support import Array, OLPError, digest, flag, format_spec, integer, read_text
from olp_gym.support.limits import MAX_BIDS, MAX_MAGNITUDE, MAX_RESOURCES, check_so_far

_Line = tuple[int, list[str]]
_BLOCK_CELLS = 100_000  # of a sample, read at a time
_ROUNDING = 1e-3  # how far probabilities may add up from 1, and an eigenvalue lie below 0 as a share of the largest
_SINGULAR = 1e-10  # an eigenvalue below this share of the largest is 0
_MAX_LOG_MEAN, _MAX_COVARIANCE = 30, 100


def read_sample(path: Path, text: str, encoding: str | None, decimal: str | None, integral: bool) -> BidSequence:
    """A line for each impression, with its value to each advertiser, and 0 where it does not qualify."""
    ads, rho = _read_rho(path, encoding)
    declared, first = declared_separator(text), text[:100_000].lstrip().partition("\n")[0]
    separator = declared or next((mark for mark in ";\t|," if mark in first), " ")
    values, lines, places, m = Column("value"), array("q"), array("q"), len(rho)
    rows = islice(enumerate(delimited_rows(path, text, separator), 1), bool(declared), None)
    filled = _impressions(path, rows, ads, m)
    while block := dict(islice(filled, _BLOCK_CELLS // m)):
        cells = enumerate(chain.from_iterable(block.values()), len(lines) * m)
        if offered := {place: cell for place, cell in cells if cell != "0"}:
            values.add_text(list(offered.values()))
            places.extend(offered)
        lines.extend(block)
        check_so_far(f"rows in {path}", len(lines), MAX_BIDS)
    if not places:
        raise OLPError(f"{path} has no impression with a value")
    owners, advertisers = np.divmod(places, m)
    table = Table(str(path), [values], np.array(lines)[owners], decimal=decimal, usual_point=separator != ";")
    offers = table.numbers(values)
    for index in np.flatnonzero(~(offers >= 0))[:1]:
        raise table.error(index, values, f"the value to advertiser {advertisers[index] + 1} is empty or negative")
    n, kept = len(lines), offers > 0
    bundles = one_resource_each(advertisers[kept], np.ones(kept.sum()), m)
    whole = from_options(n, owners[kept], offers[kept], bundles, n * rho, integral)
    return whole, np.array(lines), [str(i + 1) for i in range(m)]


def _impressions(path: Path, rows: Iterator[_Line], ads: Path, m: int) -> Iterator[_Line]:
    """The rows that are not empty, each with `m` cells."""
    for number, cells in rows:
        if "".join(cells).strip():
            if len(cells) < m or "".join(cells[m:]).strip():
                raise OLPError(f"{path}, row {number}: {ads.name} has {m} advertisers, but the row has {len(cells)}")
            yield number, cells[:m]


def read_types(
    path: Path, text: str, name: str, encoding: str | None, /, n: int = 10_000, integral: bool = True
) -> Scenario:
    """A line for each type: `type: 1 prob: 0.5 advertisers: [1, 6] mean: [...] cov: [...]`, of the log values."""
    n, (ads, rho) = integer("n", n), _read_rho(path, encoding)
    tokens = _labelled_tokens(path, text)
    types: list[ImpressionType] = []
    while tokens.peek() is not None:
        types.append(_read_type(tokens, len(types) + 1, ads, len(rho)))
    if abs((total := sum(kind.probability for kind in types)) - 1) > _ROUNDING:
        raise tokens.error(f"the probabilities of the types add up to {total:g}, not 1. Is the file cut short?")
    impressions = Impressions(types, n, n * rho, flag("integral", integral))
    parts = (np.asarray(part) for kind in types for part in (len(kind.advertisers), *kind))
    return Scenario(name, impressions, key=digest(format_spec("types", {"n": n, "integral": integral}), rho, *parts))


def _read_type(tokens: Tokens, index: int, ads: Path, m: int) -> ImpressionType:
    what = f"type {index}"
    tokens.expect("type:", what)
    tokens.integer(f"the number of {what}")
    tokens.expect("prob:", what)
    probability = tokens.number(f"the probability of {what}", 0, 1)
    listed = _read_list(tokens, "advertisers", what, MAX_MAGNITUDE)
    if not len(listed) or len(set(listed)) < len(listed) or not set(listed) <= set(range(1, m + 1)):
        raise tokens.error(f"the advertisers of {what} must be some of the 1 to {m} in {ads.name}, each once")
    mean, triangle = _read_list(tokens, "mean", what, _MAX_LOG_MEAN), _read_list(tokens, "cov", what, _MAX_COVARIANCE)
    size = len(listed)
    if (len(mean), len(triangle)) != (size, entries := size * (size + 1) // 2):
        raise tokens.error(
            f"{what} has {size} advertisers, so it needs {size} means and {entries} covariances; "
            f"got {len(mean)} and {len(triangle)}"
        )
    covariance = np.zeros((size, size))
    covariance[np.tril_indices(size)] = triangle  # the upper triangle by columns is the lower one by rows
    variances, axes = np.linalg.eigh(covariance, "L")
    if variances[0] < -_ROUNDING * variances[-1]:
        raise tokens.error(f"the cov of {what} is no covariance: it has the eigenvalue {variances[0]:.3g}")
    # The symmetric root is unique, also of a singular matrix. Rounding it leaves the same numbers on every machine.
    root = np.round(axes * np.sqrt(np.where(variances > _SINGULAR * variances[-1], variances, 0.0)) @ axes.T, 6) + 0.0
    order = np.argsort(listed)
    return ImpressionType(probability, listed[order].astype(int) - 1, mean[order], root[:, order])


def _read_list(tokens: Tokens, label: str, what: str, limit: float) -> Array:
    tokens.expect(f"{label}:", what)
    tokens.expect("[", f"the {label} of {what}")
    values = []
    while tokens.peek() != "]":
        values.append(tokens.number(f"an entry in the {label} of {what}", -limit, limit))
    tokens.expect("]", f"the {label} of {what}")
    return np.array(values)


def _labelled_tokens(path: Path, text: str) -> Tokens:
    """Letter case and the spaces around a colon do not count, and commas in a list are spaces."""
    spaced = re.sub(r"\[[^\[\]]*", lambda match: match[0].replace(",", " "), text.lower())
    return Tokens(path, re.sub(r"[^\S\n]*:", ": ", spaced))


def _read_rho(path: Path, encoding: str | None) -> tuple[Path, Array]:
    """The publisher's `-ads.txt`, and from its lines `advertiser: 1 rho: 0.002` the capacities for each impression."""
    publisher = re.sub(r"(?i)(?:^|[-_])(?:sample|types)(?![a-z]).*", "", path.stem)
    ads = companion(path, f"{publisher}-ads.txt".lstrip("-"), "the capacities of the advertisers of an AdX file")
    tokens = _labelled_tokens(ads, read_text(ads, encoding))
    rho: dict[int, float] = {}
    while tokens.peek() is not None or not rho:
        tokens.expect("advertiser:", "the next advertiser")
        if (advertiser := tokens.integer("the number of an advertiser", 1, MAX_RESOURCES)) in rho:
            raise tokens.error(f"advertiser {advertiser} is listed twice")
        tokens.expect("rho:", f"advertiser {advertiser}")
        rho[advertiser] = tokens.number(f"the rho of advertiser {advertiser}", 0, MAX_BIDS)
    if missing := set(range(1, max(rho))) - set(rho):
        raise tokens.error(f"advertiser {min(missing)} is not listed")
    return ads, np.array([rho[advertiser] for advertiser in sorted(rho)])
