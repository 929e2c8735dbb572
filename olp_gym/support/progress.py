"""The progress bar of every long command. It goes to stderr, which leaves stdout to data."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_EVERY = 15.0  # seconds between lines where stderr is not a terminal


@contextmanager
def progress_bar(title: str, total: float, shown: bool) -> Iterator[Callable[[float, str], None]]:
    """Yields a function that takes the amount of work just done and a short note."""
    from rich.console import Console
    from rich.progress import Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), TimeElapsedColumn(), TextColumn("{task.fields[note]}", markup=False)
    with Progress(*columns, console=console, disable=not shown or not console.is_terminal) as bar:
        task, logged = bar.add_task(title, total=total, note=""), time.monotonic()

        def advance(amount: float, note: str) -> None:
            nonlocal logged
            bar.update(task, advance=amount, note=note)
            state = bar.tasks[0]
            if shown and not console.is_terminal and (time.monotonic() - logged > _LOG_EVERY or state.finished):
                console.print(f"{title}: {state.percentage:.0f}% {note}", markup=False, soft_wrap=True)
                logged = time.monotonic()

        yield advance
