"""Numbers as people write them: with a decimal point or comma, thousands separators and currency signs.

Every function takes many cells at once, joined by line ends, which keeps a million rows quick.
"""

import re
from contextlib import suppress

import numpy as np

from olp_gym.support import Array

MARKS = (".", ",")
_SIGNS = "$¢£¤¥₠-₿฿元円"
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|kr\\.?|zł|Kč|Ft|руб\\.?"
_CURRENCY = re.compile(rf"(?:US|R|C|A|NZ|HK)\$|[{_SIGNS}]|{_CODES}")
_CURRENCY_INSIDE = re.compile(rf"[0-9.,] *(?:{_CURRENCY.pattern}) *[0-9.,+-]")
_SPELLINGS = {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\t": " ", "\u2019": "'", "\u2212": "-", "\u2013": "-"}
_INVISIBLE = "\u200b\u200e\u200f\ufeff"


def _number(mark: str) -> str:
    group = re.escape(MARKS[mark == "."])
    grouped = [rf"[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+" for separator in (group, " ", "'")]
    whole = "|".join(["[0-9]++", *grouped, *([r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"] if mark == "." else [])])
    return rf"[+-]?(?:(?:{whole})(?:\{mark}[0-9]*+)?|\{mark}[0-9]++)(?:[eE][+-]?[0-9]{{1,4}})?"


_ALL_GOOD = {mark: re.compile(rf"(?:(?:{_number(mark)})?\n)*+") for mark in MARKS}
_ANY_NUMBER = re.compile(rf"^(?:{_number('.')}|{_number(',')})$", re.MULTILINE)


def tidy(text: str) -> tuple[str, set[str]]:
    """The cells without padding and currency signs, with `(5)` as `-5`; and the signs that were there."""
    if _is_plain(text):
        return text, set()
    for old, new in (_SPELLINGS | dict.fromkeys(_INVISIBLE, "")).items():
        text = text.replace(old, new)
    currencies = set(_CURRENCY.findall(text))
    cells = text.split("\n")
    if currencies and _CURRENCY_INSIDE.search(text):  # such a cell must stay as it is, and fail
        cells = [cell if _CURRENCY_INSIDE.search(cell) else _CURRENCY.sub("", cell) or cell for cell in cells]
    elif currencies:
        stripped = _CURRENCY.sub("", text).split("\n")
        cells = [bare if bare.strip() else cell for bare, cell in zip(stripped, cells, strict=True)]
    text = "\n".join(map(str.strip, cells))
    if "(" in text or "- " in text:
        text = re.sub(r"(?m)^\( *([^\n()+-]+?) *\)$|^- +(?=\S)", lambda match: f"-{match[1] or ''}", text)
    return text, currencies


def parse(text: str, mark: str) -> Array | int:
    """The values of tidy cells with this decimal mark, NaN where empty; or the index of the first that is no number."""
    if _is_plain(text) and MARKS[mark == "."] not in text:  # then float() is all the check that is needed
        with suppress(ValueError):
            return _floats(text)
    good = _ALL_GOOD[mark].match(text + "\n")
    if good and good.end() <= len(text):
        return text.count("\n", 0, good.end())
    return _floats(text.replace(MARKS[mark == "."], "").replace(" ", "").replace("'", ""))


def _is_plain(text: str) -> bool:
    return text.isascii() and not text.encode().translate(None, b"0123456789.,eE+-\n")


def _floats(text: str) -> Array:
    cells = f"\n{text}\n".replace(",", ".").replace("\n\n", "\nnan\n").replace("\n\n", "\nnan\n").split("\n")[1:-1]
    return np.fromiter(map(float, cells), float, len(cells))


def count_numbers(text: str) -> int:
    """How many of the tidy cells are numbers with either mark."""
    return len(_ANY_NUMBER.findall(text))


def neutral(value: float) -> str:
    """A float as text that reads the same with either decimal mark."""
    digits, _, exponent = f"{value:.16e}".partition("e")
    return f"{digits.replace('.', '')}e{int(exponent) - 16}" if exponent else digits
