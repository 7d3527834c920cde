"""Work through a long run in blocks that fit the processor's cache, showing progress."""

import os
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm

BLOCK = 2**15


def block_sizes(n: int, size: int = BLOCK) -> Iterator[int]:
    """Yield block sizes that add up to ``n``.

    Examples
    --------
    >>> list(block_sizes(10, size=4))
    [4, 4, 2]
    """
    for done in range(0, n, size):
        yield min(size, n - done)


def progress(total: int, unit: str = "draws") -> "tqdm[Any]":
    """Return a progress bar that appears only if the run outlasts two seconds.

    Setting the environment variable ``COURSEKIT_PROGRESS=0`` hides every bar, so that a
    notebook's saved output does not depend on the speed of the computer.
    """
    hidden = os.environ.get("COURSEKIT_PROGRESS") == "0"
    return tqdm(total=total, unit=f" {unit}", unit_scale=True, delay=2, leave=False, disable=hidden)
