"""Sets up the period that follows a log, as the next episode of its backtest would be."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from olp_gym.core import Instance
from olp_gym.live.forms import LogForm
from olp_gym.live.period import Period
from olp_gym.live.rows import RowReader
from olp_gym.live.source import Source, read_source
from olp_gym.live.terms import Terms
from olp_gym.logs.assemble.cutting import Cut, periods_of
from olp_gym.logs.assemble.report import tell
from olp_gym.scenarios.scenario import Scenario, of_periods
from olp_gym.support import OLPError, integer

_MOST_AHEAD = 10_000


class Following(NamedTuple):
    period: Period
    terms: Terms
    scenario: Scenario
    """Its one episode is the period."""
    booked: Instance | None
    """The bids for it that the log has already."""


def following(log: Any, options: dict[str, Any], ahead: int, seed: int | None) -> Following:
    source, ahead = read_source(log, options), integer("ahead", ahead, 0, _MOST_AHEAD)
    index, lags = source.whole + ahead, _lags(source, ahead)
    cut = source.cut(index)
    reader, has_length = RowReader.of(source, cut), len(cut.names) > index
    if not has_length:
        if ahead:
            raise OLPError("ahead needs periods of a length, such as 28d or month")
        cut = replace(cut, names=[*cut.names, "the next period"], edges=np.append(cut.edges, cut.edges[-1]))
    periods = replace(periods_of(cut, source.resources, source.capacity, [index], lags), forecast=True)
    moments = [periods.moments(index - lag) for lag in lags]
    name, opened = cut.names[index] if has_length else None, None if cut.starts is None else float(cut.starts[index])
    past_names = None if has_length else _past_names(source, cut)
    period = Period(reader, index, ahead, name, list(source.resources), past_names, moments, cut.timed, opened)
    instance, has_bids = periods.instance(0), np.diff(cut.edges) > 0
    seed = int(has_bids[lags[-1] : source.whole].sum()) + ahead if seed is None else integer("seed", seed, 0, 2**128)
    horizon = max(sum(map(len, moments)) / len(moments), 1.0)
    terms = Terms(instance.capacity, horizon, periods.history(0), instance.integral, seed, instance.layout, exact=False)
    ends = dict.fromkeys(cut.names[index - lag] for lag in (lags[-1], lags[0]))
    history = "the log" if past_names == [] else f"the period{'s' * (len(lags) > 1)} of {' to '.join(ends)}"
    said = f"live bids are for {f'the period from {name}' if name else 'the next period'}; its history is {history}"
    tell(source.table.where, [*source.notes, said])
    scenario = of_periods(source.table.where, periods, reader.digest)
    return Following(period, terms, scenario, instance if has_bids[index] else None)


def _lags(source: Source, ahead: int) -> range:
    """A history that would reach past the log's whole periods is moved back to end with them."""
    lags, whole = source.lags, source.whole
    if not lags:
        raise OLPError("a forecast of the bids left needs earlier periods: give a history of at least 1")
    shift = max(ahead + 1 - lags[0], 0)
    if lags[-1] + shift > whole + ahead:
        raise OLPError(
            f"the log is too short: it has {whole} whole period{'s' * (whole != 1)}, and the history needs "
            f"{lags[-1] + shift - ahead}"
        )
    return range(lags.start + shift, lags.stop + shift)


def _past_names(source: Source, cut: Cut) -> list[str]:
    has_periods = isinstance(source.form, LogForm) and source.form.options["period"] is not None
    return list(cut.names[:-1]) if has_periods else []
