"""The results as a pandas DataFrame, episode by episode."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from typing import Any

from olp_gym.results.result import Numbers, Result
from olp_gym.results.rows import Rows
from olp_gym.results.standings import greedys_regret
from olp_gym.support import import_pandas

log = logging.getLogger("olp_gym")
_NUMBERS = ("revenue", "optimum", "greedy", "regret", "ratio", "score")
_COLUMNS = ("scenario", "policy", "knows", "training_seed", "seed", "period", *_NUMBERS, "warning")


def as_frame(results: Rows, by_training_seed: bool) -> Any:
    """See `Results.to_frame`."""
    pd = import_pandas()
    for row in results.failed:
        log.warning("%s failed on %s, so the frame has no rows for it: %s", row.policy, row.scenario, row.error)
    lines: list[tuple[Any, ...]] = []
    for row in (row for row in results if row.error is None):
        if by_training_seed and row.training_seeds:
            for training_seed, revenue in zip(row.training_seeds, row.revenue_by_training_seed, strict=True):
                lines += _lines(replace(row, revenue=Numbers(revenue)), training_seed)
        else:
            lines += _lines(row, None)
    frame = pd.DataFrame(lines, columns=_COLUMNS).astype(dict.fromkeys(_NUMBERS, float) | {"training_seed": "Int64"})
    for option in dict.fromkeys(row.varied["option"] for row in results if row.varied):
        values = {row.scenario: row.varied["value"] for row in results if row.varied and row.varied["option"] == option}
        frame.insert(1, f"{option}_option" if option in _COLUMNS else option, frame["scenario"].map(values))
    if any(row.bump_cost for row in results):  # a folder of training seeds has their mean
        for name in ("turned_away", "bump_cost"):
            cells = ((row, seed, x) for row in results for seed, x in zip(row.seeds, getattr(row, name), strict=False))
            known = {(row.scenario, row.policy, seed): x for row, seed, x in cells}
            frame[name] = list(map(known.get, zip(frame["scenario"], frame["policy"], frame["seed"], strict=True)))
    return frame if by_training_seed else frame.drop(columns="training_seed")


def _lines(row: Result, training_seed: int | None) -> Iterator[tuple[Any, ...]]:
    """An episode's score is measured against greedy's mean regret, so that the mean of the scores is the row's."""
    room, absent = greedys_regret(row), repeat(None)
    score = absent if room is None else 1 - row.regret / room.mean()
    columns = row.seeds, row.periods or absent, row.revenue, row.optimum, row.greedy or absent, row.regret, row.ratio
    for values in zip(*columns, score, strict=False):
        yield row.scenario, row.policy, row.knows, training_seed, *values, row.warning
