"""Which policy to use on a log, what it gains, and how sure that is."""

import numpy as np

from olp_gym.report.content.cells import counted, number, some_of
from olp_gym.results import ROUNDING, Board, mean
from olp_gym.support import Array

FIRST_COME = "first come, first served"


def against_first_come(gain: float, greedy: float, digits: int) -> str:
    """As in "9.00 (42.9 %) more than first come, first served"."""
    if abs(gain) <= ROUNDING * abs(greedy):
        return f"the same as {FIRST_COME}"
    share = f" ({number(100 * abs(gain) / greedy, 1)} %)" if greedy > 0 else ""
    return f"{number(abs(gain), digits)}{share} {'more' if gain > 0 else 'less'} than {FIRST_COME}"


def verdict(board: Board, digits: int) -> str:
    """The paragraph that opens a backtest, and any other report on a log."""
    best = board.rows[0].result
    gains, greedy = np.subtract(best.revenue, best.greedy), best.overall(best.greedy)
    noise = ROUNDING * float(np.mean(np.abs(best.optimum)))
    bound = f"Perfect hindsight could earn at most {number(best.overall(best.optimum), digits)}."
    if gains.mean() <= noise:
        return f"Keep to {FIRST_COME}. It earned {number(greedy, digits)}, and no policy earned more. {bound}"
    earned = f"It earned {number(best.overall(best.revenue), digits)}"
    earned += f", as the mean of {len(best.training_seeds)} training seeds" * bool(best.training_seeds)
    gain = against_first_come(best.overall(gains), greedy, digits)
    is_clear, how_sure = _certainty(board, gains, noise, digits)
    return f"{'Use' if is_clear else 'Try'} {best.policy}. {earned}, which is {gain}. {how_sure} {bound}"


def _certainty(board: Board, gains: Array, noise: float, digits: int) -> tuple[bool, str]:
    """Whether the best row's gain is clear, and why. The tests allow for picking among many; the interval does not."""
    best, count = board.rows[0].result, len(gains)
    _, low, high = mean(gains, best.runs)
    if len(set(best.instance_checksums or best.seeds)) == 1 or low is None or high is None:
        return False, "One sequence of bids cannot show whether that would hold again."
    greedy, ends = best.overall(best.greedy), [best.overall([end] * count) for end in (low, high)]
    interval = " to ".join(f"{number(100 * end / greedy, 1)} %" if greedy > 0 else number(end, digits) for end in ends)
    episodes = counted(count, "period" if best.periods else "episode")
    ahead = np.sum(gains > noise)
    record = f"it was ahead in {ahead:,} of {episodes}, and the 95 % interval of the gain is {interval}."
    if low <= noise:
        return False, f"The gain may be luck: {record}"
    if any(row.is_greedy for row in board.judged("tie", "inconclusive")):
        return False, f"The gain may be luck, since it is the best of many policies. Taken alone, {record}"
    return True, " ".join([f"The gain is clear: {record}", *_rivals(board)])


def _rivals(board: Board) -> list[str]:
    """A sentence on the rows that tie with the leader, and one on those whose larger loss the tests do not confirm."""
    tied, unsure = ([row.policy for row in board.judged(verdict)] for verdict in ("tie", "inconclusive"))
    sentences = f"It is in a statistical tie with {some_of(tied)}.", f"Its lead over {some_of(unsure)} is inconclusive."
    return [sentence for sentence, names in zip(sentences, (tied, unsure), strict=True) if names]
