"""Notices readings of a log that are allowed and may not be meant, and words the option that settles each."""

import re
from collections.abc import Sequence

from olp_gym.logs.infer.roles import Roles


def pasted(option: str, value: str) -> str:
    """An option with its value, to paste into a shell."""
    if re.fullmatch(r"[\w%=,.:/][\w%=,.:/-]*", value):
        return f"--{option} {value}"
    return f'--{option} "' + re.sub(r'(["$`\\])', r"\\\1", value) + '"'


def capacity_doubts(roles: Roles, unit: str, amounts: Sequence[str]) -> list[str]:
    """Where spans have columns that nobody named, the `amounts` of capacity may be of those, or count the spans."""
    names = [column.name for column in roles.demand]
    if not roles.guessed or len(amounts) != 1 or {name.casefold() for name in names} <= {"rooms", "units"}:
        return []
    unit = "units" if unit in map(str.casefold, names) else unit
    each = ",".join(f"{name}={amounts[0]}" for name in names)
    return [
        f"it is unclear what the capacity of {amounts[0]} counts. If it limits {' and '.join(names)}, as it is read "
        f"now, pass {pasted('capacity', each)}. If each bid holds one of {amounts[0]} {unit}, pass "
        f"{pasted('capacity', f'{unit}={amounts[0]}')}"
    ]
