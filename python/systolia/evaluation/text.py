"""The tables of an evaluation or a fit, as plain text."""

from collections.abc import Iterable

import polars as pl

from systolia.values.problem import Problem
from systolia.values.summary_text import printable

_SHARES = ("share", "accuracy", "sensitivity", "specificity")


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def table_text(title: str, table: pl.DataFrame) -> str:
    """A title over aligned columns, under the names that the table itself has."""
    columns = [
        [column.name, *(_cell(column.name, value) for value in column)]
        for column in table
        if column.count()
    ]
    widths = [max(map(len, column)) for column in columns]
    lines = (
        "  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])])
        for first, *others in zip(*columns, strict=True)
    )
    return "\n".join([title, *lines])


def sections_text(sections: Iterable[str], warnings: Iterable[Problem]) -> str:
    warned = "\n".join(f"Warning: {printable(w.message)} [{w.code}]" for w in warnings)
    return "\n\n".join(section for section in (*sections, warned) if section)


def _cell(name: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "-" if value is None else printable(str(value))
    if name.endswith(_SHARES):
        return percent(value)
    return f"{value:z.1f}" if name.endswith("_ms") else f"{value:.3g}"
