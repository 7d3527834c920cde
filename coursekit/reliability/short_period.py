"""Signs that a congruential generator repeats itself within one request."""

import numpy as np

from coursekit.core.arrays import Array
from coursekit.core.errors import Kind, Problem, warn


def refuse_if_stuck(a: int, c: int, m: int, x: int) -> None:
    """Raise an error if the state ``x`` leads to itself."""
    if (a * x + c) % m == x:
        raise ValueError(
            f"This generator is stuck: ({a} * {x} + {c}) mod {m} is {x} again, so every number "
            "would be the same. Change a, c or the seed."
        )


def warn_if_repeating(x: Array) -> None:
    """Warn if the last of the states ``x`` has appeared before."""
    if len(x) > 1 and len(earlier := np.flatnonzero(x[:-1] == x[-1])):
        period = len(x) - 1 - earlier[-1]
        text = f"These {len(x):,} numbers repeat, because the generator's period is only {period:,}"
        warn(Problem(Kind.SHORT_PERIOD, f"{text}. Use one with a far longer period."))
