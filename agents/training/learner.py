"""What the training loop needs of an algorithm."""

from collections.abc import Callable, Mapping
from typing import Any

from olp_gym.support import Array
from olp_gym.support.tensors import arrays_of, section

State = dict[str, Array]
ROUNDS = 20


class Learner:
    """Trains in rounds. A round depends only on the state and on its index, which makes resuming exact."""

    rounds: int
    steps: int
    """The bids of all rounds: those asked for, rounded up to whole episodes."""
    one_layout = False
    """Whether the agent fits only the layout that it was trained on."""
    keeps_last = False
    """Whether the last weights are saved, in place of the best on validation."""
    card: Mapping[str, Any] = {}
    """Further entries for the agent's card."""
    network: Any
    """The torch module that it trains. That and the state of its `optimizers` are the learner's state by default."""
    optimizer: Any

    def train_round(self, index: int, advance: Callable[[float], None]) -> None:
        """Train, and report the bids played as it goes."""
        raise NotImplementedError

    def weights(self) -> State:
        """What the saved agent needs."""
        raise NotImplementedError

    def conclude(self, best: State) -> tuple[State, dict[str, Any]]:
        """The weights to save, given the `best` on validation, and what the card should add about validation."""
        return best, {}

    def steps_after(self, rounds: int) -> int:
        """How many bids it has trained on after so many rounds."""
        return self.steps * rounds // self.rounds

    def optimizers(self) -> dict[str, Any]:
        return {"optimizer": self.optimizer}

    def state(self) -> State:
        """What the next round needs, as plain arrays."""
        state = {f"module/{name}": tensor for name, tensor in self.network.state_dict().items()}
        for name, optimizer in self.optimizers().items():
            for index, entries in optimizer.state_dict()["state"].items():
                state |= {f"{name}/{index}/{key}": tensor for key, tensor in entries.items()}
        return arrays_of(state)

    def restore(self, state: State) -> None:
        import torch

        self.network.load_state_dict({name: torch.tensor(array) for name, array in section(state, "module").items()})
        for name, optimizer in self.optimizers().items():
            entries: dict[int, dict[str, Any]] = {}
            for path, array in section(state, name).items():
                index, key = path.split("/")
                entries.setdefault(int(index), {})[key] = torch.tensor(array)
            optimizer.load_state_dict(optimizer.state_dict() | {"state": entries})
