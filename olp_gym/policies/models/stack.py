"""The stack of wrappers between a model and its environment: reading one, and building it again."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium as gym
from gymnasium.vector import SyncVectorEnv, VectorEnv, VectorRewardWrapper, VectorWrapper

_LIBRARIES = ("gymnasium", "stable_baselines3", "olp_gym", "agents")
TRAINING_REWARDS = {"ClipReward", "NormalizeReward", "RegretReward", "ShapedReward", "VecNormalize"}
"""These change the reward only to help a learner, so revenue is still what it is after."""
PASSIVE = {
    *(TRAINING_REWARDS - {"VecNormalize"}),
    *("Monitor", "RecordEpisodeStatistics", "RecordRegret", "VecMonitor", "DummyVecEnv", "SB3VecEnv"),
}
"""These can be left out when a model is scored."""
# These change neither what a model sees nor what its actions mean.
_NEUTRAL = {
    *PASSIVE,
    *("Autoreset", "OrderEnforcing", "PassiveEnvChecker", "SyncVectorEnv", "TimeLimit", "TransformReward"),
    *("ArrayConversion", "DictInfoToList", "NumpyToTorch"),
    *("HumanRendering", "RecordVideo", "RenderCollection", "VecCheckNan", "VecVideoRecorder"),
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


def name_of(wrapper: Any) -> str | None:
    """That of its layer, if it is one of the libraries' own."""
    kind = type(wrapper)
    return kind.__name__.removeprefix("Vector") if kind.__module__.partition(".")[0] in _LIBRARIES else None


def layers_among(wrappers: Sequence[Any]) -> Iterator[Layer]:
    """The layer for each of the wrappers that matters to a model."""
    for wrapper in wrappers:
        kind, name = type(wrapper), name_of(wrapper)
        if name in _NEUTRAL or getattr(kind, "step", None) in (gym.RewardWrapper.step, VectorRewardWrapper.step):
            continue
        if name is None or name not in _REBUILDABLE:
            transforms = isinstance(wrapper, gym.ObservationWrapper | gym.ActionWrapper)
            yield Layer(name or kind.__name__, transforms=transforms)
        elif name == "VecFrameStack":
            stacked = wrapper.stacked_obs
            order = "first" if stacked.channels_first else "last"
            yield Layer(name, kind, {"n_stack": stacked.n_stack, "channels_order": order})
        else:
            home = gym.wrappers if kind.__module__.startswith("gymnasium") else sys.modules[kind.__module__]
            single = vars(wrapper).get("wrapper", wrapper)  # some of Gymnasium's batched ones hold their single twin
            yield Layer(name, getattr(home, name), vars(single).get("_saved_kwargs", {}))


def rebuild(layers: Sequence[Layer], env: Any) -> Any:
    """`env` inside new wrappers like the `layers`."""
    for layer in layers:
        assert layer.kind is not None
        env = layer.kind(as_vec_env(env) if layer.needs_vec_env else env, **layer.arguments)
    return env


@dataclass(frozen=True)
class Rebuilding:
    """A `wrap` whose layers are known."""

    layers: Sequence[Layer]

    def __call__(self, env: Any) -> Any:
        return rebuild(self.layers, env)


def as_vec_env(env: Any) -> Any:
    """`env` as a `VecEnv` of Stable-Baselines3."""
    from stable_baselines3.common.vec_env import DummyVecEnv

    from olp_gym.envs.sb3 import SB3VecEnv

    if isinstance(env, gym.Env):
        return DummyVecEnv([lambda: env])
    return SB3VecEnv(env) if isinstance(env, VectorEnv) else env
