"""A note for the reader of a result: a text that also has a kind, by which reports choose and place it."""

from typing import Literal, Self

Kind = Literal["scenario", "doubt", "nights", "forecast", "policy", "method", "floor", "no floor", "remark"]
"""`scenario` says how a file was read or the episodes were made, as do the next three: `doubt` of a reading that may be
wrong, `nights` that the capacity is for a night, and `forecast` what is shown in place of the count of bids. `policy`
is about one policy, `method` explains the statistics, and the next two say what is left to win. `remark` is any other
note beneath a table."""
OF_THE_SCENARIO: tuple[Kind, ...] = ("scenario", "doubt", "nights", "forecast")
WARNING = "warning: "


class Note(str):
    kind: Kind
    policy: str
    """The policy that it is about, if any."""

    def __new__(cls, text: str, kind: Kind = "scenario", policy: str = "") -> Self:
        note = super().__new__(cls, text)
        note.kind, note.policy = kind, policy
        return note


def doubt_note(text: str) -> Note:
    return Note(WARNING + text, "doubt")


def as_note(text: str, kind: Kind = "scenario") -> Note:
    """The note itself, or a plain text as a note of this kind."""
    return text if isinstance(text, Note) else Note(text, kind)
