"""Check counts, and refuse at once a request that cannot fit in memory."""

import math
import os
from numbers import Integral, Real


def count(n: object, name: str = "n", minimum: int = 1) -> int:
    """Return ``n`` as an ``int``; ``1e6`` and numpy's integers are welcome.

    Examples
    --------
    >>> count(1e6)
    1000000
    """
    whole = isinstance(n, Integral) or (isinstance(n, Real) and float(n).is_integer())
    if not whole or isinstance(n, bool):
        raise ValueError(f"{name} must be a whole number, such as 1000 or 1e6, not {n!r}.")
    number: int = int(n)  # type: ignore[call-overload]
    if number < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {number}.")
    return number


def storable(n: object, width: int = 1, name: str = "n") -> int:
    """Like `count`, for ``n`` draws of ``width`` numbers each that will all be kept."""
    number = count(n, name, minimum=0)
    needed, available = 8 * number * width, _memory()
    # Half, because a sampler holds a working copy beside its result.
    if needed > available / 2:
        raise ValueError(
            f"Keeping {number:,} draws would take {math.ceil(needed / 1e9):,} GB, and this "
            f"computer has about {available / 1e9:.0f} GB in all. Ask for fewer, or work through "
            "them in batches."
        )
    return number


def _memory() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return 16 * 2**30  # Windows has no sysconf, so assume a good laptop.
