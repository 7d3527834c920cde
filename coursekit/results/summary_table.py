"""The summary table, which shows only the digits that the Monte Carlo errors support."""

import math
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from coursekit.core.arrays import Floats
from coursekit.core.formatting import with_error
from coursekit.numerics.chain_statistics import quiet_ess, quiet_rhat, standard_error

_QUANTILES = {"2.5%": 0.025, "50%": 0.5, "97.5%": 0.975}


class Line(pd.Series):
    """One row or column of a `Summary`."""

    @property
    def _constructor(self) -> type["Line"]:
        return Line

    @property
    def _constructor_expanddim(self) -> type["Summary"]:
        return Summary

    def __repr__(self) -> str:
        cells = [_write(self.attrs, label, self.name, value) for label, value in self.items()]
        return pd.Series(cells, self.index, object, self.name).to_string(name=True, max_rows=60)


class Summary(pd.DataFrame):
    """A table of rounded numbers, which pandas would otherwise pad with meaningless zeros."""

    # pandas makes slices with these two, and copies `attrs` across.
    _constructor_sliced = Line

    @property
    def _constructor(self) -> type["Summary"]:
        return Summary

    def _written(self) -> pd.DataFrame:
        cells = [
            [_write(self.attrs, row, *cell) for cell in zip(self.columns, values, strict=True)]
            for row, *values in self.itertuples(name=None)
        ]
        return pd.DataFrame(cells, index=self.index, columns=self.columns)

    def __repr__(self) -> str:
        return self._written().to_string(max_rows=60)

    def _repr_html_(self) -> str:
        return self._written().to_html(max_rows=60, border=0)


def summarise(columns: dict[str, Floats]) -> Summary:
    """Return one row for each ``(chain, draw)`` quantity."""
    rows = {label: _row(x) for label, x in columns.items()}
    table = Summary(pd.DataFrame.from_dict(rows, orient="index").map(float))
    table.attrs["written"] = {(r, c): text for r, row in rows.items() for c, text in row.items()}
    return table


def _write(attrs: Any, row: Any, column: Any, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    known = attrs.get("written", {})
    text = known.get((row, column)) or known.get((column, row))
    # The user may have edited the table.
    return text if text and float(text) == value else f"{value:.6g}"


def _row(x: Floats) -> dict[str, str]:
    mean, se = with_error(float(x.mean()), standard_error(x)).split(" ± ")
    sd = _to_error(float(x.std(ddof=1)), standard_error(x, "sd"))
    if "e-" in se and "e" not in sd:  # A row is easier to read in one notation.
        mean, se = f"{Decimal(mean):f}", f"{Decimal(se):f}"
    row = {"mean": mean, "sd": sd}
    for label, p in _QUANTILES.items():
        value, error = float(np.quantile(x, p)), standard_error(x, "quantile", p)
        # In a very long tail the error can dwarf the quantile, which must not then round to 0.
        row[label] = _to_error(value, min(error, abs(value - float(np.median(x))) or error))
    ess = float(f"{quiet_ess(x):.2g}")
    return row | {"se": se, "ess": f"{ess:.0f}", "rhat": f"{quiet_rhat(x):.3f}"}


def _to_error(value: float, error: float) -> str:
    """Stop at the first uncertain digit, since this error is not shown beside the value."""
    if not 0 < error < math.inf:
        return f"{value:.3g}" if value != round(value) else f"{value:.15g}"
    place = math.floor(math.log10(error))
    if -8 <= place <= 4 and abs(value) < 1e12 * error:
        return f"{round(value, -place) + 0.0:.{max(0, -place)}f}"
    # with_error goes down to the error's second digit.
    return with_error(value, 10.0 ** (place + 1)).split(" ± ")[0]
