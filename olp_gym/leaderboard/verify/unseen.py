"""`verify --fresh`: whether a policy does as well on episodes that nobody has seen.

For a policy that has not learned the stored episodes, those and the new ones are draws of one distribution. So a
permutation test of their mean regrets is exact, however few they are and however heavy their tails.
"""

import math
import secrets
from collections.abc import Iterator, Mapping

import numpy as np

from olp_gym.leaderboard.comparison import compare
from olp_gym.play.plan import Match, Runner
from olp_gym.results import ROUNDING, Result
from olp_gym.support import Array

Pair = tuple[str, str]
RISK = 0.005
"""At most this is the chance that one run fails any row of an honest policy."""
_FEWEST_EPISODES = 200
_FIRST_SEED = 2**48  # far above those of evaluation and training


def on_unseen_episodes(
    played: Mapping[Pair, tuple[Match, Result]], runner: Runner
) -> Iterator[tuple[Pair, str | None, str]]:
    """For each row, which was played in the match beside it, what is wrong with it, and a note if nothing is."""
    drawn = {pair: each for pair, each in played.items() if not (each[0].scenario.fixed or each[1].periods)}
    for pair in played.keys() - drawn.keys():
        yield pair, None, "its scenario has no unseen episodes, so --fresh cannot check it"
    for pair, (match, row) in drawn.items():
        first, count = _FIRST_SEED + secrets.randbelow(_FIRST_SEED), max(len(row.seeds), _FEWEST_EPISODES)
        own = [entrant for entrant in match.entrants if entrant.recipe.label == row.policy]
        rows = compare([Match(match.scenario, range(first, first + count), own)], runner, "Playing anew")
        where = f"on {count:,} unseen episodes from seed {first}"
        if rows.skipped or rows.failed:
            yield pair, f"fails {where}: {rows.skipped[0].reason if rows.skipped else rows[0].error}", ""
            continue
        unseen, stored = rows[0].regret, row.regret
        found = f"its mean regret is {unseen.mean():.6g} {where}, and {stored.mean():.6g} on the stored ones"
        noise = ROUNDING * np.abs(row.optimum).mean()
        is_worse = is_worse_beyond_chance(stored, unseen - noise, RISK / len(drawn), first)
        yield pair, f"is worse beyond chance: {found}" if is_worse else None, found


def is_worse_beyond_chance(stored: Array, unseen: Array, risk: float, seed: int) -> bool:
    """Whether as many regrets as were `stored`, picked at random from all, are as low with at most this chance."""
    rng, regrets, picks = np.random.default_rng(seed), np.concatenate([stored, unseen]), math.ceil(20 / risk)
    as_low = sum(rng.choice(regrets, len(stored), replace=False).sum() <= stored.sum() for _ in range(picks))
    return bool((1 + as_low) / (1 + picks) <= risk)
