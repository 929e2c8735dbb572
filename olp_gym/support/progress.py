"""How long a run still has to go. It is said on stderr, which leaves stdout to data."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

log = logging.getLogger("olp_gym")
_LOG_EVERY = 15.0  # seconds between lines where stderr is not a terminal
_FIRST_LOOK, _LONG_WAIT = 5.0, 30.0  # seconds before a batch's pace is measured, and the least time left that is logged


def in_words(seconds: float) -> str:
    """A rough duration."""
    units = (("days", 86_400), ("h", 3600), ("min", 60))
    unit, size = next((pair for pair in units if seconds >= 1.5 * pair[1]), ("s", 1))
    return f"{max(round(seconds / size), 1):,} {unit}"


class Advance(Protocol):
    def __call__(self, amount: float, note: str, left: str | None = None) -> None:
        """Count the work just done. `left` is the caller's own estimate, where amounts differ in their time."""


@contextmanager
def progress_bar(title: str, total: float, shown: bool) -> Iterator[Advance]:
    """A bar on a terminal, and else a line now and then."""
    from rich.console import Console
    from rich.progress import Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    *columns, _ = Progress.get_default_columns()
    columns += [TimeElapsedColumn(), TextColumn("{task.fields[note]}", markup=False)]
    is_drawn = shown and console.is_terminal
    with Progress(*columns, console=console, disable=not is_drawn, speed_estimate_period=3600) as bar:
        task, logged = bar.add_task(title, total=total, note=""), time.monotonic()

        def advance(amount: float, note: str, left: str | None = None) -> None:
            nonlocal logged
            bar.advance(task, amount)
            state = bar.tasks[0]
            if left is None and state.time_remaining:
                left = f"about {in_words(state.time_remaining)} left"
            note = "; ".join(part for part in (note, None if state.finished else left) if part)
            bar.update(task, note=note)
            if shown and not console.is_terminal and (time.monotonic() - logged > _LOG_EVERY or state.finished):
                console.print(f"{title}: {state.percentage:.0f}% {note}", markup=False, soft_wrap=True)
                logged = time.monotonic()

        yield advance


class Pace:
    """Logs how long a slow batch of episodes still needs, since the progress bar moves only between batches."""

    def __init__(self, title: str, bids: int, episodes: int, now: float) -> None:
        self._title, self._bids, self._start = title, bids, now
        self._what = "this episode" if episodes == 1 else f"these {episodes} episodes"
        self._since, self._done, self._pace = now, 0, 0.0
        self.next_look = now + _FIRST_LOOK

    def look(self, done: int, now: float) -> None:
        """Call it after `next_look`. Of the last two paces the quicker counts, as one slow solve is no trend."""
        pace = (now - self._since) / max(done - self._done, 1)
        if (left := min(pace, self._pace) * (self._bids - done)) > _LONG_WAIT:
            place = f"bid {done:,} of {self._bids:,}"
            log.warning("%s: %s; at this pace, %s left for %s", self._title, place, in_words(left), self._what)
        wait = 2 * (now - self._start) if self._pace else _FIRST_LOOK
        self._since, self._done, self._pace, self.next_look = now, done, pace, now + wait
