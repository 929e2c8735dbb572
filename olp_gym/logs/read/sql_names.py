"""The names of columns within SQL."""

import re
from collections.abc import Callable

_TOKEN = re.compile(r"""'(?:[^']|'')*+'|"((?:[^"]|"")++)"|(?<!\w)([^\W\d]\w*+(?:\.\w++(?!\s*\())*+)(?!\s*\()""")
_RESERVED = "end start group order from to table column check default desc asc limit offset in on for when case user"


def names_in(expression: str) -> list[str]:
    """The quoted names, and the words that are neither in a string nor called as a function."""
    return [inside.replace('""', '"') or word for inside, word in _TOKEN.findall(expression) if inside or word]


def with_quotes(expression: str, is_column: Callable[[str], bool]) -> str:
    """The expression with the quotes that a column such as `requests.cpu` needs, or `End` where there is no CASE."""
    has_case = "case" in (word.lower() for _, word in _TOKEN.findall(expression))

    def written(token: re.Match[str]) -> str:
        word = token[2] or ""
        needs_quotes = "." in word or (word.lower() == "end" and not has_case)
        return f'"{word}"' if needs_quotes and is_column(word) else token[0]

    return _TOKEN.sub(written, expression)


def quoted(name: str) -> str:
    """A column's name as it is written in SQL."""
    is_plain = re.fullmatch(r"[^\W\d]\w*", name) and name.lower() not in _RESERVED.split()
    return name if is_plain else '"' + name.replace('"', '""') + '"'
