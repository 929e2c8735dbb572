"""Applies `--compute`, `--where` and `--skip-bad-rows`. Rows keep their numbers in the file."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from olp_gym.logs.edit.expressions import evaluate_sql
from olp_gym.logs.read import BadRows, LogOptions, Table, folded, names_in, new_column
from olp_gym.support import Array, OLPError, doubt_note


def edited(table: Table, options: LogOptions) -> Table:
    """The condition is applied as soon as the columns that it names are computed, so it shields the later ones."""
    computed = options.computed
    steps = [partial(_compute, name, expression, options) for name, expression in computed]
    if options.where is not None:
        named = set(map(folded, names_in(options.where)))
        place = max((index for index, (name, _) in enumerate(computed, 1) if folded(name) in named), default=0)
        steps.insert(place, partial(_filter, options.where, options))
    for step in steps:
        table = on_good_rows(step, table, options.skip_bad_rows)
    return table


def on_good_rows[T](step: Callable[[Table], T], table: Table, skip: bool) -> T:
    """The result of `step`. With `skip`, it is tried again without the rows that it refuses, while any is left."""
    while True:
        try:
            return step(table.copy())
        except BadRows as error:
            bad = np.isin(table.rows, error.rows)
            if bad.all() or not bad.any():
                raise
            if not skip:
                raise error.offering_to_skip() from None
            table = replace(table.take(~bad), skipped=(*table.skipped, error.with_traceback(None)))


def _compute(name: str, expression: str, options: LogOptions, table: Table) -> Table:
    values = evaluate_sql(table, f"--compute {name} = {expression}", expression, options.dates)
    column = new_column(name, options.text_columns)
    column.add_typed(values.to_pylist())
    replaces = table.has(name)
    columns = [column if folded(old.name) == folded(name) else old for old in table.columns]
    table.notes.append(f"{name} is computed as {expression}" + ", in place of the file's own" * replaces)
    return replace(table, columns=columns if replaces else [*columns, column])


def _filter(condition: str, options: LogOptions, table: Table) -> Table:
    kept = rows_meeting("where", condition, options, table, "are left out")
    if not kept.any():
        raise OLPError(f"{table.where}: none of the {len(kept):,} rows meets --where {condition}")
    table.notes.append(f"kept the rows where {condition}: {kept.sum():,} of {len(kept):,}")
    return table.take(kept)


def rows_meeting(option: str, condition: str, options: LogOptions, table: Table, otherwise: str) -> Array:
    """Which rows meet the option's condition. `otherwise` says what becomes of those for which it is unknown."""
    values = evaluate_sql(table, f"--{option} {condition}", condition, options.dates)
    if str(values.type) != "bool":
        cause = f"--{option} must be true or false for each row, as price > 0 is; got {condition}"
        raise OLPError(f"{table.where}: {cause}")
    if values.null_count:
        first = table.rows[values.is_null().to_numpy(zero_copy_only=False)][0]
        note = doubt_note(
            f"rows {otherwise} because an empty cell makes the condition unknown: {values.null_count:,}, "
            f"the first being row {first}. Test such a cell with IS NULL to change that"
        )
        table.notes.append(note)
    return np.asarray(values.fill_null(False).to_numpy(zero_copy_only=False))
