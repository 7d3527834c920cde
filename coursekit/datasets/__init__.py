"""The course's data sets. Each call returns a new DataFrame, which you are free to change.

The CSV files lie beside this module, and each names its source in its opening lines.
"""

from importlib import resources
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["air_conditioning", "pumps", "rats", "serum"]


def air_conditioning() -> "pd.DataFrame":
    """Return 15 times between air-conditioning failures on one Boeing 720 (lecture 07).

    The one column is ``hours``. Source: Proschan (1963).

    Examples
    --------
    >>> print(air_conditioning()["hours"].sum())
    1819
    """
    return _read("air_conditioning")


def rats() -> "pd.DataFrame":
    """Return the deaths among 15 rats at each of ten doses (lecture 07).

    The columns are ``dose_rank``, ``trials`` and ``deaths``. Only the order of the doses is
    given, from 1 for the weakest. Source: the example in Wasserman's *All of Statistics*.

    Examples
    --------
    >>> rats()["deaths"].tolist()
    [0, 0, 2, 2, 8, 10, 12, 14, 15, 14]
    """
    return _read("rats")


def serum() -> "pd.DataFrame":
    """Return the survivors among 40 mice at five doses of a pneumococcus serum (lecture 11).

    The columns are ``dose`` (in cc), ``mice`` and ``survivors``. Source: a teaching example;
    the course has no citation for the original experiment.

    Examples
    --------
    >>> serum()["survivors"].tolist()
    [5, 19, 31, 34, 39]
    """
    return _read("serum")


def pumps() -> "pd.DataFrame":
    """Return the failures of ten pumps, and the time for which each was watched (lecture 12).

    The columns are ``pump``, ``failures`` and ``thousand_hours``. Source: Gaver and
    O'Muircheartaigh (1987). The lecture's model for them is that of Gelfand and Smith (1990).

    Examples
    --------
    >>> pumps().head(2)
       pump  failures  thousand_hours
    0     1         5           94.32
    1     2         1           15.72
    """
    return _read("pumps")


def _read(name: str) -> "pd.DataFrame":
    import pandas as pd

    with (resources.files(__name__) / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#")
