"""The explorers that the package offers."""

from coursekit import explorers

NAMES = sorted(explorers.__all__)


def make(name):
    """An explorer on its default problem."""
    function = getattr(explorers, name)
    return function(rng=0) if "rng" in function.__code__.co_varnames else function()
