"""Check a user's gradient against differences of the log density."""

from typing import Any

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.numerics.log_density import Gradient, Target, widths
from coursekit.numerics.mcmc_starts import starting_rows

_PROBES = 4  # points near the start at which the gradient is checked too
_TOLERANCE = 1e-3  # relative to the derivative, or to one over the target's width


def check_gradient(gradient: Gradient, log_f: Target, given: Floats) -> None:
    """Complain unless ``gradient`` is that of ``log_f``, at the ``given`` starts and round them.

    One point is not enough: at the mode, any multiple of the right gradient is zero too.
    """
    starts = given.reshape(len(given), -1)
    gradient.check_start(starts)
    nearby = starting_rows(log_f, given[:1], _PROBES, np.random.default_rng(0))
    points, scale = np.vstack([starts[:_PROBES], nearby]), widths(log_f, starts[0])
    for x, claimed in zip(points, gradient(points), strict=True):
        # A long difference is spoilt by curvature and a short one by noise, so either may pass.
        (_, far), (found, near) = (_compare(log_f, x, claimed, scale, h) for h in (1e-2, 1e-4))
        if (wrong := far & near).any():
            i = wrong.argmax()
            which = f"element {i} of the gradient" if log_f.shape else "the gradient"
            advice = "Check its signs and factors, and that it has every term, the prior's too."
            if np.allclose(claimed, -found, rtol=1e-2):
                advice = "The sign is reversed: give the gradient of log f, not of -log f."
            raise ValueError(
                f"gradient does not match log_density. At {log_f.describe(x)}, {which} is "
                f"{claimed[i]:.4g}, but differences give {found[i]:.4g}. {advice}"
            )


def _compare(
    log_f: Target, x: Floats, claimed: Floats, scale: Floats, share: float
) -> tuple[Floats, Any]:
    """Return the derivatives over ``share`` of each width, and where ``claimed`` disagrees."""
    h = (x + share * scale) - x  # the step that is really taken, after rounding
    centre = log_f.probe(x[np.newaxis])[0]
    ahead = (log_f.probe(x + np.diag(h)) - centre) / h
    behind = (centre - log_f.probe(x - np.diag(h))) / h
    found = (ahead + behind) / 2
    # The gap between the two sides allows for curvature, and for a kink such as that of |x|.
    allowed = abs(ahead - behind) + _TOLERANCE * (abs(found) + 1 / scale) + 1e-14 * abs(centre) / h
    return found, np.isfinite(found) & ~(abs(claimed - found) <= allowed)
