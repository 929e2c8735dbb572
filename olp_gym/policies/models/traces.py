"""What a Stable-Baselines3 model tells of its training once its environment is gone.

Its file keeps its spaces and the last observations that it saw, but no wrapper and no statistics.
"""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from olp_gym.core import STEPS_LEFT
from olp_gym.envs.discrete import DiscreteAction
from olp_gym.envs.episodes import BOUND
from olp_gym.envs.views import PACED_BOUND, SCALED_BOUND, PacedObservation, ScaledObservation
from olp_gym.envs.wrappers import FractionAction
from olp_gym.policies.models.stack import Layer
from olp_gym.support import Array

Check = Callable[[Array, Array | None], bool]
"""Whether a view could have shown these observations, given those before them if they are known."""


def _is_raw(last: Array, before: Array | None) -> bool:
    steps_left = last[:, STEPS_LEFT]
    return last.dtype == np.float64 and bool(((steps_left >= 1) & (steps_left % 1 == 0)).all())


def _ends_in_shares(last: Array, before: Array | None) -> bool:
    """The scaled and the paced view end with the shares of a stock and of the time that are left."""
    time, last_remaining = last[:, STEPS_LEFT].astype(float), last[:, STEPS_LEFT - 1]
    if not ((time > 0) & (time <= 1) & (last_remaining >= 0)).all():
        return False
    # The share of time left falls by 1 / n at each bid, so it is a whole number of such steps.
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.ones(len(time)) if before is None else time / (before[:, STEPS_LEFT] - time)
        whole = np.abs(steps - steps.round()) <= 1e-3 + 2e-7 * steps**2
    return bool(((time == 1) | (whole & (steps > 0.5))).all())


def _share_an_entry(last: Array, before: Array | None) -> bool:
    """Two observations in a row mostly share an entry. An observation and its normalised form never do."""
    return before is not None and bool(((last == before) & (last != 0)).any())


VIEWS: dict[tuple[float, int | None], Check] = {
    (BOUND, None): _is_raw,
    (SCALED_BOUND, None): _ends_in_shares,
    (PACED_BOUND, None): _ends_in_shares,
}
"""The check for each view that we know, by the upper bound of its space and its length, if that is fixed."""


def _check_of(space: gym.Space) -> Check | None:
    if not isinstance(space, gym.spaces.Box) or len(space.shape) != 1:
        return None
    return VIEWS.get((float(space.high[0]), None)) or VIEWS.get((float(space.high[0]), space.shape[0]))


def shows_normalising(model: Any) -> bool:
    """Whether a VecNormalize may have changed the observations that the model was trained on."""
    last, original = getattr(model, "_last_obs", None), getattr(model, "_last_original_obs", None)
    if original is None:
        return False
    # An off-policy model with no VecNormalize keeps there the observations before the last ones.
    off_policy, check = hasattr(model, "replay_buffer"), _check_of(model.observation_space)
    if not isinstance(last, np.ndarray):
        return not off_policy
    if last.dtype != np.float32 or np.array_equal(last, original):  # it gives float32, and changes every observation
        return False
    if check is None or (check is _ends_in_shares and not off_policy):
        return not off_policy or not _share_an_entry(last, original)
    return not check(last, original)


def layers_by_spaces(model: Any, normalised: bool) -> list[Layer] | None:
    """The likely layers of a model on the raw, the scaled or the paced observation. None if its spaces do not tell."""
    if not hasattr(model, "observation_space"):
        return None
    check, actions, last = _check_of(model.observation_space), model.action_space, getattr(model, "_last_obs", None)
    if check not in (_is_raw, _ends_in_shares) or (last is not None and not normalised and not check(last, None)):
        return None
    view = {SCALED_BOUND: ScaledObservation, PACED_BOUND: PacedObservation}.get(float(model.observation_space.high[0]))
    layers = [Layer(view.__name__, view)] if view else []
    if view is PacedObservation and isinstance(actions, gym.spaces.Discrete):  # as in the ids with `-regret`
        return [*layers, Layer("DiscreteAction", DiscreteAction)]
    if not (isinstance(actions, gym.spaces.Box) and actions.is_bounded()):
        return None
    layers += [Layer("FractionAction", FractionAction)] * (actions.shape == (1,))
    if actions.low.any() or (actions.high != 1).any():
        limits = {"min_action": actions.low, "max_action": actions.high}
        layers.append(Layer("RescaleAction", gym.wrappers.RescaleAction, limits))
    return layers
