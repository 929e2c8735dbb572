"""Quantities: cells that give an amount but are no bare number, such as `TRUE`, `16Gi`, `1h30m` and `1:30`."""

import re
from collections.abc import Collection
from typing import NamedTuple

BOOLEANS = {
    **dict.fromkeys(("true", "yes", "t", "y", "wahr", "vrai", "verdadero"), 1.0),
    **dict.fromkeys(("false", "no", "f", "n", "falsch", "faux", "falso"), 0.0),
}
_AMOUNT = r"[+-]?(?:[0-9]|[.,](?=[0-9]))(?:[0-9.,']| (?=[0-9]))*+(?:[eE][+-]?[0-9]++)?"
_UNIT = r"(?:%|[^\W\d_]{1,12}+[23]?(?![0-9])|[dhm](?=[0-9]))"
PART = re.compile(rf"({_AMOUNT}) ?({_UNIT})?\.? ?")
CLOCK = re.compile(r"(?:([0-9]{1,6})(?:-| days?,? ))?([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")
_MINUTES_AND_SECONDS = re.compile(r"[0-5][0-9]:[0-5][0-9](?:\.[0-9]+)?")
_BOOLEAN = f"(?i:{'|'.join(BOOLEANS)})"
_CELL = rf"(?:{CLOCK.pattern}|{_MINUTES_AND_SECONDS.pattern}|(?:{_AMOUNT} ?{_UNIT}\.? ?){{1,4}}|{_AMOUNT}|{_BOOLEAN})"
_NO_QUANTITY = re.compile(rf"(?m)^(?!{_CELL}?$)")


class Unit(NamedTuple):
    kind: str
    size: float


def _kind(kind: str, sizes: dict[str, float]) -> dict[str, Unit]:
    return {name: Unit(kind, size) for names, size in sizes.items() for name in names.split()}


PER_NODE, PER_CPU = "memory for each node", "memory for each CPU"  # as Slurm writes 10Gn and 10Gc
_PREFIXES = list(enumerate("kmgtp", 1))
_UNITS = {
    **_kind("bytes", {"b byte": 1} | {f"{p}b": 1e3**i for i, p in _PREFIXES}),
    **_kind("bytes", {f"{p}i {p}ib": 1024.0**i for i, p in _PREFIXES}),
    **_kind(PER_NODE, {f"{p.upper()}n": 1024.0**i for i, p in _PREFIXES}),
    **_kind(PER_CPU, {f"{p.upper()}c": 1024.0**i for i, p in _PREFIXES}),
    **_kind("bits", {"bit": 1} | {f"{p.upper()}b {p}bit": 1e3**i for i, p in _PREFIXES}),
    **_kind("rate", {"bps": 1} | {f"{p}bps": 1e3**i for i, p in _PREFIXES}),
    **_kind("time", {"ms": 1e-3, "s sec second": 1, "min minute": 60, "h hr hour": 3600}),
    **_kind("time", {"d day": 86_400, "wk week": 604_800}),
    **_kind("mass", {"mg": 1e-3, "g gram": 1, "kg": 1e3, "t tonne": 1e6, "oz": 28.349523125, "lb": 453.59237}),
    **_kind("length", {"mm": 1e-3, "cm": 1e-2, "metre meter": 1, "km": 1e3}),
    **_kind("volume", {"ml": 1e-3, "cl": 1e-2, "l litre liter": 1, "m3": 1e3}),
    **_kind("energy", {"wh": 1, "kwh": 1e3, "MWh": 1e6, "gwh": 1e9}),
    **_kind("power", {"w": 1, "kw": 1e3, "MW": 1e6, "gw": 1e9}),
    **_kind("count", {"n": 1e-9, "u": 1e-6, "core cpu vcpu": 1, "k K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}),
}
_SIZE_OF_M = {"time": 60.0, "length": 1.0, "count": 1e-3}


def first_non_quantity(text: str) -> int | None:
    """The index of the first of the tidy cells that is neither empty, nor a number, nor a quantity."""
    found = _NO_QUANTITY.search("\n".join(set(text.split("\n")))) and _NO_QUANTITY.search(text)
    return text.count("\n", 0, found.start()) if found else None


def clock_seconds(cells: Collection[str], unit: float | None = None) -> dict[str, float]:
    """The seconds of those `cells` that are plainly a length on a clock, such as `01:30:00` or `2-12:00:00`.

    `30:00` counts the `unit` and its sixtieths. With no unit it is half an hour beside cells that have seconds, as in
    Slurm, and otherwise it is left out.
    """
    clocks = {cell: clock for cell in cells if (clock := CLOCK.fullmatch(cell))}
    seconds = {
        cell: sum(float(part) * size for part, size in zip(clock.groups("0"), (86_400, 3600, 60, 1), strict=True))
        for cell, clock in clocks.items()
        if clock[1] or clock[4]
    }
    has_seconds = any(clock[4] for clock in clocks.values())
    for cell in cells:
        in_minutes = _MINUTES_AND_SECONDS.fullmatch(cell) and (has_seconds or "." in cell)
        size = unit if unit in (60, 3600) and cell in clocks else 60 if in_minutes else None
        if size and cell not in seconds:
            whole, sixtieths = map(float, cell.split(":"))
            seconds[cell] = whole * size + sixtieths * size / 60
    return seconds


def units_of(names: list[str], binary: bool) -> dict[str, Unit]:
    """What each unit of a column means. `m` is minutes, metres or thousandths, and `G` bytes, as the others suggest.

    If `binary`, a `G` is 1024 `M`.
    """
    units = {name: _unit(f"{name}i" if binary and name in list("KMGTP") else name) for name in names if name != "m"}
    kinds = {unit.kind for unit in units.values()}
    if kinds == {"bytes", "count"}:
        units |= {name: Unit("bytes", unit.size) for name, unit in units.items() if name in ("k", "K", "M", "G", "T")}
    if "m" in names:
        kind = next((kind for kind in _SIZE_OF_M if kind in kinds), "count")
        units["m"] = Unit(kind, _SIZE_OF_M[kind])
    return {name: units[name] for name in names}


def _unit(name: str) -> Unit:
    """An unknown unit gets a kind of its own, so it converts to no other."""
    singular = name.lower().removesuffix("s")
    return _UNITS.get(name) or _UNITS.get(name.lower()) or _UNITS.get(singular) or Unit(singular, 1.0)
