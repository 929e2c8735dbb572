"""The settings of each algorithm. `--set key=value` changes one."""

from dataclasses import dataclass, fields

from olp_gym.specs import flag, integer, number


@dataclass(frozen=True)
class Settings:
    """Every int must be at least 1, and every float from 0 to 1."""

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if item.type is int:
                object.__setattr__(self, item.name, integer(item.name, value, 1, 4096))
            elif item.type is float:
                number(item.name, value, 0, 1)
            elif value is not None:
                flag(item.name, value)


@dataclass(frozen=True)
class PPOSettings(Settings):
    envs: int = 128
    """Episodes played side by side."""
    width: int = 64
    """Of both hidden layers."""
    learning_rate: float = 1e-3
    """At the start. It falls linearly to 0."""
    rollout: int = 128
    """The most steps of each environment between updates."""
    minibatches: int = 8
    epochs: int = 4
    gae_lambda: float = 0.95
    noise: float = 0.4
    """The standard deviation of the action at the start."""
