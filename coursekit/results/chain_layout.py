"""Check the user's draws, and arrange them as named blocks and as labelled columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.core.errors import warn
from coursekit.numerics.chain_statistics import FEWEST_DRAWS, frozen
from coursekit.reliability.chain_shapes import swapped_axes


def checked_names(names: str | Sequence[str] | None, size: int) -> str | list[str]:
    """Return one name for a whole point of ``size`` coordinates, or a list with one for each."""
    if names is None or isinstance(names, str):
        return names or "x"
    listed = list(names)
    if not all(isinstance(name, str) for name in listed) or not (
        len(set(listed)) == len(listed) == size
    ):
        raise ValueError(
            f"names must be {size} different string(s), one for each coordinate, not {names!r}."
        )
    return listed


def as_blocks(draws: Any, names: str | Sequence[str] | None) -> dict[str, Floats]:
    """Return ``{name: (chain, draw, ...) array}`` from such a mapping, or from one array."""
    if not isinstance(draws, Mapping):
        array = np.atleast_2d(np.asarray(draws, dtype=float))
        names = checked_names(names, int(np.prod(array.shape[2:])))
        if isinstance(names, str):
            draws = {names: array}
        else:
            columns = np.moveaxis(array.reshape(*array.shape[:2], -1), 2, 0)
            draws = dict(zip(names, columns, strict=True))
    elif names is not None:
        raise ValueError("The draws have names already, so leave names out.")
    blocks = {str(name): np.atleast_2d(np.asarray(x, dtype=float)) for name, x in draws.items()}
    shapes = {name: x.shape for name, x in blocks.items()}
    if len({shape[:2] for shape in shapes.values()}) != 1 or any(
        shape[1] < FEWEST_DRAWS or 0 in shape for shape in shapes.values()
    ):
        raise ValueError(
            "The draws must have axes (chain, draw, ...), with the same chains for every name "
            f"and at least {FEWEST_DRAWS} draws in each, but their shapes are {shapes}."
        )
    for name, x in blocks.items():
        if not np.isfinite(x).all():
            raise ValueError(f"{np.sum(~np.isfinite(x)):,} draws of {name} are NaN or infinite.")
    return blocks


def one_quantity(x: Any, method: str, methods: tuple[str, ...]) -> Floats:
    """Return the ``(chain, draw)`` array given to a diagnostic that has these ``methods``."""
    if method not in methods:
        raise ValueError(f"method must be one of {methods}, not {method!r}.")
    if hasattr(x, "posterior"):
        raise ValueError('Give one quantity at a time, such as chains["beta"].')
    draws = np.atleast_2d(np.asarray(x, dtype=float))
    draws = draws[..., 0] if draws.shape[2:] == (1,) else draws
    if draws.ndim > 2 or draws.shape[1] < FEWEST_DRAWS or not len(draws):
        raise ValueError(
            f"x must hold one quantity as (chain, draw), with at least {FEWEST_DRAWS} draws a "
            f"chain, but its shape is {draws.shape}. Pick one parameter, or swap the axes."
        )
    if not np.isfinite(draws).all():
        raise ValueError(f"{np.sum(~np.isfinite(draws)):,} of the draws are NaN or infinite.")
    stuck = frozen(draws)
    if swapped := swapped_axes(*draws.shape):
        warn(swapped[0])
    elif stuck.any():
        warn(
            f"{stuck.sum()} of the {len(draws)} chains never moved, and a frozen chain says "
            "nothing about the target. Look for a step so large that every proposal is rejected."
        )
    return draws


def labels(name: str, shape: tuple[int, ...]) -> list[str]:
    """Label each number in a block.

    Examples
    --------
    >>> labels("beta", ()), labels("rate", (2,))
    (['beta'], ['rate[0]', 'rate[1]'])
    """
    return [f"{name}{list(index)}" if index else name for index in np.ndindex(shape)]


def split(draws: Floats, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Floats]:
    """View ``(chain, draw, parameter)`` draws as blocks of the given shapes."""
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes.values()])
    parts = zip(shapes.items(), np.split(draws, ends[:-1], axis=2), strict=True)
    return {name: part.reshape(draws.shape[:2] + shape) for (name, shape), part in parts}
