"""On a log with cancellations, the best policy that does not overbook plays again with more capacity shown."""

import math

from olp_gym.play.entrants import Entrant, enter
from olp_gym.play.plan import Match
from olp_gym.policies.overbooking import OPTION
from olp_gym.results import Rows

_SHARES = 0.025, 0.05, 0.1, 0.2, 0.4


def overbooking_entrants(match: Match, played: Rows) -> list[Entrant]:
    """Those that the match lacks. Only a policy with a spec that is not tuned can be named with one more option."""
    recipes = {each.recipe.label: each.recipe for each in match.players if each.recipe.spec and not each.tuning}
    held = [row.result for board in played.boards for row in board.rows if not row.result.overbooks]
    best = next((recipes[row.policy] for row in held if row.bump_cost and row.policy in recipes), None)
    if best is None or best.entry or OPTION in best.options:
        return []
    known = match.scenario.outline
    in_units = known.integral and known.capacity.any() and not (known.capacity % 1).any()
    least = math.ceil(1000 / known.capacity.max()) / 1000 if in_units else 0.0  # less would only move prices
    shared = [best.with_option(OPTION, share) for share in sorted({max(share, least) for share in _SHARES})]
    return [each for each in enter(shared) if each.recipe.label not in recipes]
