"""Read the user's columns, and say which row is at fault and why."""

import datetime
import math
import re
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

from coursekit.core.arrays import Array, Floats

_WITH_COMMA = re.compile(r"[-+]?[\d.\s]*,[\d,.]+([eE][-+]?\d+)?")


class Columns(dict[str, Floats]):
    """Columns of finite numbers, all of one length, which remember their rows' labels.

    Only the column named ``shared`` may be a single number, which then serves for every row.
    """

    def __init__(self, columns: Mapping[str, Any], shared: str) -> None:
        cells = {name: _cells(name, x, name == shared) for name, x in columns.items()}
        lengths = {name: len(x) for name, x in cells.items() if x.ndim}
        if len(set(lengths.values())) > 1:
            listed = ", ".join(f"{name} has {size}" for name, size in lengths.items())
            raise ValueError(f"Each column needs one value for every row, but {listed}.")
        if not (rows := max(lengths.values())):
            raise ValueError("The data have no rows.")
        self._labels = _common_labels(columns)
        for name, x in cells.items():
            self[name] = np.empty(rows)
            for i, cell in enumerate(np.broadcast_to(x, rows)):
                try:
                    self[name][i] = _number(cell)
                except ValueError as cause:
                    raise ValueError(f"{self._where(i)}, {name} is {cause}") from None

    def refuse(self, bad: Array, cause: str) -> None:
        """Complain of the first bad row; ``cause`` may quote its values, as in ``{dose}``."""
        if bad.any():
            i, total = int(bad.argmax()), int(bad.sum())
            values = {name: f"{x[i]:.15g}" for name, x in self.items()}
            others = f" ({total} rows have this fault.)" if total > 1 else ""
            raise ValueError(f"{self._where(i)}, {cause.format(**values)}{others}")

    def counts(self, name: str) -> Floats:
        """Return a column that must hold whole numbers from 0 up."""
        x, quoted = self[name], f"{name} is {{{name}}}"
        self.refuse(x < 0, f"{quoted}, but a count can't be negative.")
        # A count worked out as a share times a total may be off in its last digit.
        fraction = abs(x - x.round()) > 1e-9
        self.refuse(fraction, f"{quoted}. It must be a whole count, not a share or a rate.")
        self[name] = x.round()
        return self[name]

    def _where(self, i: int) -> str:
        if self._labels is None:
            return f"In row {i} (counting from 0)"
        return f"In the row labelled {self._labels[i]!r}"


def _cells(name: str, column: Any, may_be_single: bool) -> Array:
    advice = f'{name} must be one column of numbers, such as [1, 2, 3] or table["{name}"]'
    if column is None or isinstance(column, str | Mapping | Set):
        raise ValueError(f"{advice}, not {column!r}.")
    if getattr(getattr(column, "dtype", None), "kind", "") in ("m", "M"):
        column = [datetime.timedelta()] * np.size(column)  # numpy would read them as nanoseconds
    if isinstance(column, np.ma.MaskedArray):
        column = column.tolist()  # which turns what is masked into None
    cells = np.asarray(column, dtype=object)
    if cells.ndim > 1 or not (cells.ndim or may_be_single):
        found = f"a table of shape {cells.shape}" if cells.ndim else repr(column)
        raise ValueError(f"{advice}, not {found}.")
    return cells


def _common_labels(columns: Mapping[str, Any]) -> list[Any] | None:
    """The pandas index, if there is one. Columns are paired by position, so theirs must agree."""
    indexes = [(name, x.index) for name, x in columns.items() if isinstance(x, pd.Series)]
    if not indexes:
        return None
    first, labels = indexes[0][0], indexes[0][1].tolist()
    for name, index in indexes[1:]:
        for i, (ours, theirs) in enumerate(zip(labels, index.tolist(), strict=True)):
            if repr(ours) != repr(theirs) and not index.equals(indexes[0][1]):
                raise ValueError(
                    f"The indexes of {first} and {name} disagree: row {i} (counting from 0) is "
                    f"labelled {ours!r} in one and {theirs!r} in the other. Take the columns from "
                    "one table, or pass .to_numpy() if they are in the same order already."
                )
    return labels


def _number(cell: Any) -> float:
    """One finite number, or an error that completes the sentence "dose is ..."."""
    if isinstance(cell, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64):
        raise ValueError(
            "a date or a duration. Turn it into a number in the units that you want, as in "
            "column / pd.Timedelta(hours=1)."
        )
    if isinstance(cell, str):
        cell = str(cell).strip()
        if _WITH_COMMA.fullmatch(cell):
            raise ValueError(
                f"the text {cell!r}. If the comma is a decimal point, read the file with "
                'pd.read_csv(..., decimal=","); if it marks thousands, with thousands=",".'
            )
    if pd.isna(cell) is True or (isinstance(cell, str) and not cell):
        raise ValueError("blank. Fill it in, or drop the row, as table.dropna() does.")
    try:
        value = math.nan if np.iscomplexobj(cell) else float(cell)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        shown = f"the text {cell!r}" if isinstance(cell, str) else cell
        raise ValueError(f"{shown}, which is not a finite number. Correct it, or drop the row.")
    return value
