"""What a user may say about a log."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class LogOptions:
    """docs/own-data.md describes each."""

    capacity: Any = None
    bid_column: str | None = None
    resources: str | Sequence[str] | None = None
    order: str = "given"
    integral: bool = False
    rows: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    group: str | None = None

    @property
    def text_columns(self) -> list[str]:
        """The columns whose cells a reader must keep as they are written."""
        return [] if self.group is None else [self.group]
