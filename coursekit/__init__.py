"""Tested implementations of the methods in the Monte Carlo course.

The lectures use it as ``import coursekit as ck``. Figures, sliders and statistical assertions
are imported on request: ``from coursekit import explorers, plots, testing``.
"""

from coursekit._exports import exports, load
from coursekit.core.density import Density
from coursekit.core.discrete import Discrete
from coursekit.core.errors import EnvelopeError, ReliabilityWarning, show_problems
from coursekit.core.estimate import Estimate

__all__ = [
    "Density",
    "Discrete",
    "EnvelopeError",
    "Estimate",
    "ReliabilityWarning",
    "show_problems",
]

_NAMES = exports(__name__, "core", "sampling", "estimation", "mcmc", "exercises")
__all__ += list(_NAMES)


def __getattr__(name: str) -> object:
    return load(_NAMES, name)
