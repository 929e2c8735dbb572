"""The names of columns within SQL."""

import re

_TOKEN = re.compile(r"""'(?:[^']|'')*+'|"((?:[^"]|"")++)"|(?<!\w)([^\W\d]\w*+)(?!\s*\()""")
_RESERVED = "end start group order from to table column check default desc asc limit offset in on for when case user"


def names_in(expression: str) -> list[str]:
    """The quoted names, and the words that are neither in a string nor called as a function."""
    return [inside.replace('""', '"') or word for inside, word in _TOKEN.findall(expression) if inside or word]


def quoted(name: str) -> str:
    """A column's name as it is written in SQL."""
    is_plain = re.fullmatch(r"[^\W\d]\w*", name) and name.lower() not in _RESERVED.split()
    return name if is_plain else '"' + name.replace('"', '""') + '"'
