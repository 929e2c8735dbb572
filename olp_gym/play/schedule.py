"""The order in which a comparison's tasks run, and the time that they still need."""

from collections import Counter
from collections.abc import Hashable, Sequence

from olp_gym.support.progress import in_words


class Schedule:
    """Task i plays `episodes[i]` episodes for `owners[i]`, which stands for a policy on a scenario."""

    def __init__(self, owners: Sequence[Hashable], episodes: Sequence[int], jobs: int) -> None:
        self._owners, self._episodes, self._jobs = owners, episodes, jobs
        self._left: Counter[Hashable] = Counter()
        self._done: Counter[Hashable] = Counter()
        self._seconds: dict[Hashable, float] = {}
        for owner, count in zip(owners, episodes, strict=True):
            self._left[owner] += count

    def order(self) -> list[int]:
        """One task of each owner first, to time it. Slow policies have small batches, which must not come last."""
        firsts = set({owner: index for index, owner in reversed(list(enumerate(self._owners)))}.values())
        return sorted(range(len(self._owners)), key=lambda index: (index not in firsts, self._episodes[index]))

    def finish(self, index: int, seconds: float) -> str:
        """Count a task, and say how long the others need."""
        owner = self._owners[index]
        self._left[owner] -= self._episodes[index]
        self._done[owner] += self._episodes[index]
        self._seconds[owner] = self._seconds.get(owner, 0.0) + seconds
        left = sum(took / self._done[each] * self._left[each] for each, took in self._seconds.items()) / self._jobs
        if len(self._seconds) == len(self._left):
            return f"about {in_words(left)} left"
        untimed = len(self._left) - len(self._seconds)
        return f"at least {in_words(left)} left, with {untimed} of {len(self._left)} rows yet to be timed"
