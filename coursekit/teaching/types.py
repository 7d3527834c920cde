"""The types that recur in the signatures of figures and explorers, to be imported in one line."""

from collections.abc import Callable
from typing import Any, TypeAlias

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from coursekit.core.arrays import Array, Floats
from coursekit.core.seeds import Seed

__all__ = ["Array", "ArrayLike", "Axes", "Figure", "Floats", "Seed"]
__all__ += ["Function", "Limits", "Settings"]

Function: TypeAlias = Callable[[Any], Any]
Limits: TypeAlias = tuple[float, float]  # (low, high)
Settings: TypeAlias = dict[str, Any]  # each control's value, by name
