"""numpy's integers wrap round in silence, so an h such as k**10 can be wrong for counts."""

import numpy as np

from coursekit.core.errors import Kind, Problem
from coursekit.distributions.base import Distribution
from coursekit.numerics.integrands import Integrand

_DIFFERENT = 1e-6  # Relative to the largest value of h.


@np.errstate(all="ignore")
def integer_overflow(h: Integrand, dist: Distribution) -> list[Problem]:
    """Complain if ``h`` changes when it is given the same draws as floats."""
    # A stream of its own leaves the user's alone.
    if not dist.discrete or (x := dist.draw(1000, np.random.default_rng(0))).dtype.kind not in "iu":
        return []
    x = np.unique(x, axis=0)
    whole, again, real = h.probe(x), h.probe(x), h.probe(x.astype(float))
    differs = abs(whole - real) > _DIFFERENT * np.max(abs(real), where=np.isfinite(real), initial=0)
    # An h that makes random numbers of its own differs from call to call anyway.
    if not (differs & np.isfinite(real)).any() or not np.array_equal(whole, again, equal_nan=True):
        return []
    message = (
        "h gives different values for the same draws as integers and as floats, so its integer "
        "arithmetic has probably overflowed or been cut short. Begin h with x = x * 1.0."
    )
    return [Problem(Kind.INTEGER_OVERFLOW, message)]
