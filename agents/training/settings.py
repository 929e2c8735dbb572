"""The settings of each algorithm. `--set key=value` changes one."""

from dataclasses import dataclass, field, fields

from olp_gym.support import flag, integer, number


@dataclass(frozen=True)
class Settings:
    """Every int must be at least 1, and every float above 0 and at most 10, unless it has `bounds`."""

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if item.type is int:
                object.__setattr__(self, item.name, integer(item.name, value, 1, 1_000_000))
            elif item.type is float:
                number(item.name, value, *item.metadata.get("bounds", (1e-9, 10)))
            elif value is not None:
                flag(item.name, value)


@dataclass(frozen=True)
class PPOSettings(Settings):
    envs: int = 128
    """Episodes played side by side."""
    width: int = 64
    """Units in each hidden layer."""
    learning_rate: float = 1e-3
    """The rate at the start. It falls linearly to 0."""
    rollout: int = 64
    """The most steps of each environment between updates."""
    minibatches: int = 8
    epochs: int = 2
    gae_lambda: float = 0.9
    noise: float = 0.3
    """The standard deviation of the action at the start."""


@dataclass(frozen=True)
class PPORegretSettings(Settings):
    batch: int = 50_000
    """Bids in an update."""
    width: int = 64
    learning_rate: float = 3e-3
    minibatches: int = 50
    epochs: int = 2
    gae_lambda: float = 0.95
    last_gamma: float = field(default=1.0, metadata={"bounds": (0, 1)})
    """`gamma` is 0 for the first fifth of the training, and then rises to this."""


@dataclass(frozen=True)
class PriceNetSettings(Settings):
    batch: int = 8000
    """Bids in an update, in whole episodes."""
    width: int = 32
    """Units in each hidden layer."""
    learning_rate: float = 5e-3
    first_softness: float = 1.0
    """The margin, in spreads, over which the soft rule goes from half to all of a bid. It falls to `last_softness`."""
    last_softness: float = 0.45
    adaptive: bool | None = None
    """Whether to learn prices within each episode, or else rely on the scenario's own. By default the data decide."""


@dataclass(frozen=True)
class SACSettings(Settings):
    envs: int = 32
    width: int = 64
    learning_rate: float = 1e-3
    buffer: int = 100_000
    batch: int = 256
    gamma: float = 0.98
    """Below 1, as SAC's critic needs. The shaped reward keeps the effect of a decision close to it."""


@dataclass(frozen=True)
class GeneralistV0Settings(PriceNetSettings):
    batch: int = 24_000
    width: int = 48
    learning_rate: float = 2e-3


@dataclass(frozen=True)
class GeneralistSettings(PriceNetSettings):
    """The settings of the generalist on `mix-v1`. It always learns prices within the episode."""

    batch: int = 3000
    width: int = 64
    """No less than that of generalist-v0, from which it starts."""
    learning_rate: float = 2e-3
    first_softness: float = 0.8
    network: bool = True
    """False is the control: each term has one constant weight."""


@dataclass(frozen=True)
class ForecasterSettings(Settings):
    width: int = 48
    """Units in each hidden layer. With another number, a run on one scenario cannot start from the shipped weights."""
    learning_rate: float = 4e-3
    """The rate at the start. It falls linearly to 0."""
    epochs: int = 10
    """Passes over all decisions."""
    noise: float = 0.2
    """The standard deviation of the noise that is added to the features."""
    decay: float = 0.4
    """The weight decay of AdamW."""
    network: bool = True
    """False is the control: each term has one constant weight."""


@dataclass(frozen=True)
class CommitteeSettings(Settings):
    fits: int = 4
    """How many networks are fitted, and then averaged."""
    width: int = 8
    updates: int = 100
    learning_rate: float = 0.03
    """The rate at the start. It falls linearly to 0."""
    decay: float = 1.0
    """The weight decay of AdamW."""
