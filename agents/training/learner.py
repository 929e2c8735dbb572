"""What the training loop needs of an algorithm."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from olp_gym.support.arrays import Array

State = dict[str, Array]
ROUNDS = 20


class Learner(Protocol):
    """Trains in rounds. A round depends only on the state and on its index, which makes resuming exact."""

    rounds: int
    steps: int
    """The bids of all rounds: those asked for, rounded up to whole episodes."""
    one_layout: bool
    """Whether the agent fits only the layout that it was trained on."""

    def train_round(self, index: int, advance: Callable[[float], None]) -> None:
        """Train, and report the bids played as it goes."""

    def weights(self) -> State:
        """What the saved agent needs."""

    def state(self) -> State:
        """What the next round needs."""

    def restore(self, state: State) -> None: ...


def torch_state(module: Any, optimizers: Mapping[str, Any]) -> State:
    """A torch module and its optimizers, as plain arrays."""
    state = {f"module/{name}": tensor for name, tensor in module.state_dict().items()}
    for name, optimizer in optimizers.items():
        for index, entries in optimizer.state_dict()["state"].items():
            state |= {f"{name}/{index}/{key}": tensor for key, tensor in entries.items()}
    return {name: np.array(tensor.detach().numpy(), order="C") for name, tensor in state.items()}


def restore_torch(state: State, module: Any, optimizers: Mapping[str, Any]) -> None:
    """The inverse of `torch_state`."""
    import torch

    module.load_state_dict({name: torch.tensor(array) for name, array in section(state, "module").items()})
    for name, optimizer in optimizers.items():
        entries: dict[int, dict[str, Any]] = {}
        for path, array in section(state, name).items():
            index, key = path.split("/")
            entries.setdefault(int(index), {})[key] = torch.tensor(array)
        optimizer.load_state_dict(optimizer.state_dict() | {"state": entries})


def section(state: State, prefix: str) -> State:
    """The entries named `prefix/...`, without the prefix."""
    return {name.partition("/")[2]: array for name, array in state.items() if name.startswith(f"{prefix}/")}
