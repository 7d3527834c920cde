"""Hand out a table of uniform numbers, too large to hold, a block at a time."""

from collections.abc import Iterator

from coursekit.core.arrays import Floats
from coursekit.core.blocks import BLOCK, block_sizes, progress
from coursekit.core.seeds import UniformSource

# Several minutes' work, for draws that numpy's own samplers make in a moment.
_MOST_UNIFORMS = 5 * 10**10


def uniform_rows(
    n: int, width: int, source: UniformSource, *, instead: str
) -> Iterator[tuple[slice, Floats]]:
    """Yield ``(rows, u)`` until ``n`` rows have had ``width`` numbers each.

    A long row comes in several pieces. ``instead`` is numpy's call, for a job too long to do.
    """
    if n * width > _MOST_UNIFORMS:
        raise ValueError(
            f"At {width:,} uniform numbers a draw, this would need {n * width:.1e} of them. "
            f"Use numpy's {instead}, whose cost does not grow in that way."
        )
    most_rows = max(1, BLOCK // max(width, 1))
    with progress(n * width, "uniforms") as bar:
        for start in range(0, n, most_rows):
            stop = min(start + most_rows, n)
            for columns in block_sizes(width):
                yield (
                    slice(start, stop),
                    source.random((stop - start) * columns).reshape(-1, columns),
                )
                bar.update((stop - start) * columns)
