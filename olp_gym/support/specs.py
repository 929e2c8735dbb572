"""The `name:key=value,key=value` notation for policies and scenarios, and their versioned names."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from olp_gym.support.errors import OLPError, unknown

FILE_SPEC = re.compile(r"(?P<path>.+?\.py)(?::(?P<name>[^:]*)(?::(?P<options>.*))?)?", re.DOTALL)
"""An object in a Python file: `my.py:name:key=value`."""
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[\]]*\])")
_WORDS = {"true": True, "false": False, "none": None}
_MAX_LENGTH = 20_000


def parse_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """Split `name:key=value,...` into the name and the options."""
    name, _, options = spec.partition(":")
    return name.strip(), parse_options(options)


def parse_options(text: str) -> dict[str, Any]:
    """Read `key=value,...`."""
    if len(text) > _MAX_LENGTH:
        raise OLPError(f"the options are longer than {_MAX_LENGTH:,} characters")
    options: dict[str, Any] = {}
    for item in _COMMA_OUTSIDE_BRACKETS.split(text) if text.strip() else []:
        key, _, value = (part.strip() for part in item.partition("="))
        if not key or not value:
            raise OLPError(f"expected key=value, as in k=200, got {item!r}")
        if key in options:
            raise OLPError(f"option {key!r} is given twice in {text!r}")
        options[key] = parse_value(value)
    return options


def parse_value(text: str) -> Any:
    """A number, true, false, none, a list such as `[1,2]`, or else the text itself."""
    is_list = text.startswith("[") and text.endswith("]")
    return [_scalar(part.strip()) for part in text[1:-1].split(",")] if is_list else _scalar(text)


def _scalar(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)


def format_spec(name: str, options: Mapping[str, Any]) -> str:
    """The inverse of `parse_spec`, with the keys sorted."""
    items = ",".join(f"{key}={format_value(options[key])}" for key in sorted(options))
    return f"{name}:{items}" if items else name


def format_value(value: Any) -> str:
    """The inverse of `parse_value`."""
    if isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        return ",".join(f"{key}={format_value(item)}" for key, item in value.items())
    if isinstance(value, Collection):
        return f"[{','.join(map(format_value, value))}]"
    return str(value).lower().removesuffix(".0")


def newest_versions(versioned: Collection[str]) -> dict[str, str]:
    """For each bare name, such as `classic`, the newest of its entries, such as `classic-v0`."""
    ordered = sorted(versioned, key=lambda entry: int(entry.rpartition("-v")[2]))
    return {entry.rpartition("-v")[0]: entry for entry in ordered}


def newest(what: str, name: str, versioned: Collection[str]) -> str:
    """The entry of `versioned` that `name` means. A bare name means the newest version."""
    bare = newest_versions(versioned)
    if name not in bare and name not in versioned:
        raise unknown(what, name, versioned if re.search(r"-v\d+$", str(name)) else bare)
    return bare.get(name, name)


def is_spelling_of(text: str, spec: str) -> bool:
    """`text` may leave out the version, order the options as it likes, and have a comma in place of the colon."""
    (name, *options), (versioned, *wanted) = (re.split("[:,]", each) for each in (text, spec))
    return name in (versioned, re.sub(r"-v\d+$", "", versioned)) and sorted(options) == sorted(wanted)
