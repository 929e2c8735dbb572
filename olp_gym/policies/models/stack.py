"""The stack of wrappers between a model and its environment: reading one, and building it again."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
from gymnasium.vector import SyncVectorEnv, VectorEnv, VectorWrapper

_LIBRARIES = ("gymnasium", "stable_baselines3", "olp_gym", "agents")
# These change neither what a model sees nor what its actions mean.
_NEUTRAL = {
    *("Autoreset", "OrderEnforcing", "PassiveEnvChecker", "TimeLimit"),
    *("Monitor", "RecordEpisodeStatistics", "RecordRegret", "VecCheckNan", "VecMonitor"),
    *("ClipReward", "NormalizeReward", "RegretReward", "ShapedReward", "TransformReward"),
    *("DummyVecEnv", "SB3VecEnv", "SyncVectorEnv"),
    *("HumanRendering", "RecordVideo", "RenderCollection", "VecVideoRecorder"),
}
# These can be built again from the arguments that they record and their statistics.
_REBUILDABLE = {
    *("DiscreteAction", "FractionAction", "PacedObservation", "ScaledObservation", "PriceFeatures", "ThresholdAction"),
    *("ClipAction", "DiscretizeAction", "RescaleAction"),
    *("DtypeObservation", "FlattenObservation", "FrameStackObservation", "NormalizeObservation"),
    *("VecFrameStack", "VecNormalize"),
}


class Layer(NamedTuple):
    """One wrapper of a stack."""

    name: str
    """A batched wrapper has the name of the wrapper that does the same for a single environment."""
    kind: type | None = None
    """The class that builds it again from `arguments`; None if only the user can."""
    arguments: Mapping[str, Any] = {}
    transforms: bool = True
    """False where it is not known to change observations or actions."""

    @property
    def needs_vec_env(self) -> bool:
        return self.name in ("VecFrameStack", "VecNormalize")


def wrappers_of(env: Any, index: int = 0) -> list[Any]:
    """All that lies around environment `index` of `env`, innermost first. The first entry is the environment."""
    if hasattr(env, "step_wait") and not isinstance(env, VectorEnv):  # Stable-Baselines3 forwards unknown attributes
        parts = vars(env)
        inner = parts["envs"][index] if "envs" in parts else parts.get("venv", parts.get("env"))
    elif isinstance(env, SyncVectorEnv):
        inner = env.envs[index]
    else:
        inner = env.env if isinstance(env, gym.Wrapper | VectorWrapper) else None
    return [env] if inner is None else [*wrappers_of(inner, index), env]


def layers_of(env: Any, index: int = 0) -> list[Layer] | None:
    """The wrappers that matter to a model, innermost first; None unless they lie around one of our environments."""
    base, *wrappers = wrappers_of(env, index)
    if not type(base).__module__.startswith("olp_gym.") or not hasattr(base, "layout"):
        return None
    return list(layers_among(wrappers))


def layers_among(wrappers: Sequence[Any]) -> Iterator[Layer]:
    """The layer for each of the wrappers that matters to a model."""
    for wrapper in wrappers:
        kind = type(wrapper)
        known = kind.__module__.partition(".")[0] in _LIBRARIES
        name = kind.__name__.removeprefix("Vector") if known else kind.__name__
        if known and name in _NEUTRAL:
            continue
        if isinstance(wrapper, gym.RewardWrapper) and kind.step is gym.RewardWrapper.step:
            continue
        if not known or name not in _REBUILDABLE:
            yield Layer(name, transforms=isinstance(wrapper, gym.ObservationWrapper | gym.ActionWrapper))
        elif name == "VecFrameStack":
            stacked = wrapper.stacked_obs
            order = "first" if stacked.channels_first else "last"
            yield Layer(name, kind, {"n_stack": stacked.n_stack, "channels_order": order})
        else:
            home = gym.wrappers if kind.__module__.startswith("gymnasium") else sys.modules[kind.__module__]
            yield Layer(name, getattr(home, name), vars(wrapper).get("_saved_kwargs", {}))


def rebuild(layers: Sequence[Layer], env: Any) -> Any:
    """`env` inside new wrappers like the `layers`."""
    for layer in layers:
        assert layer.kind is not None
        env = layer.kind(as_vec_env(env) if layer.needs_vec_env else env, **layer.arguments)
    return env


def as_vec_env(env: Any) -> Any:
    """`env` as a `VecEnv` of Stable-Baselines3."""
    from stable_baselines3.common.vec_env import DummyVecEnv

    from olp_gym.envs.sb3 import SB3VecEnv

    if isinstance(env, gym.Env):
        return DummyVecEnv([lambda: env])
    return SB3VecEnv(env) if isinstance(env, VectorEnv) else env
