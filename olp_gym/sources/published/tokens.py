"""Reads numbers split by white space, and knows the line that each came from."""

import re
from collections.abc import Iterator
from pathlib import Path

from olp_gym.support import OLPError
from olp_gym.support.limits import MAX_MAGNITUDE

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def content_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that has any. `#` starts a comment, and brackets are words."""
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].replace("[", " [ ").replace("]", " ] ").split():
            yield number, words


class Tokens:
    """A cursor over the words of a file. Every error names the file, the line and what was expected."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.line = 1
        self._words = ((number, word) for number, words in content_lines(text) for word in words)
        self._next = next(self._words, None)

    def error(self, message: str) -> OLPError:
        return OLPError(f"{self.path}, line {self.line}: {message}")

    def peek(self) -> str | None:
        return None if self._next is None else self._next[1]

    def word(self, what: str) -> str:
        if self._next is None:
            raise self.error(f"the file is cut short: expected {what}")
        self.line, word = self._next
        self._next = next(self._words, None)
        return word

    def expect(self, symbol: str, what: str) -> None:
        if (word := self.word(f"{symbol!r} of {what}")) != symbol:
            raise self.error(f"expected {symbol!r} of {what}, got {word[:40]!r}")

    def number(self, what: str, least: float = -MAX_MAGNITUDE, most: float = MAX_MAGNITUDE) -> float:
        word = self.word(what)
        if len(word) > 400 or not _NUMBER.fullmatch(word):
            raise self.error(f"expected a number for {what}, got {word[:40]!r}")
        if float(word) > most:
            raise self.error(f"{what} is {word}, above the limit of {most:,.0f}")
        if float(word) < least:
            raise self.error(f"{what} is {word}, but must be at least {least:g}")
        return float(word)

    def integer(self, what: str, least: int = 0, most: float = MAX_MAGNITUDE) -> int:
        value = self.number(what, least, most)
        if not value.is_integer():
            raise self.error(f"{what} must be a whole number, got {value}")
        return int(value)

    def finish(self, what: str) -> None:
        if self._next is not None:
            word = self.word("")
            raise self.error(f"unexpected {word[:40]!r} after {what}")
