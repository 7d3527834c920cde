"""A distribution known only through a formula for its density."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Array, Floats
from coursekit.core.user_functions import describe_point, evaluate
from coursekit.distributions.base import Distribution


class Density(Distribution):
    """A continuous distribution given by its density, which need not integrate to 1.

    Parameters
    ----------
    pdf, logpdf : function
        Give one of the two. Prefer ``logpdf`` where the density is very small or very large.
        It is called only inside the support. In several dimensions a point is a row.
    support : (lower, upper)
        The density is zero outside these limits. Two sequences describe a box.
    normalized : bool
        Whether the density is known to integrate to 1.

    Examples
    --------
    >>> triangle = Density(pdf=lambda x: x, support=(0, 1))
    >>> triangle.pdf([0.5, 2.0])
    array([0.5, 0. ])
    """

    def __init__(
        self,
        pdf: Callable[[Any], Any] | None = None,
        logpdf: Callable[[Any], Any] | None = None,
        support: tuple[ArrayLike, ArrayLike] = (-math.inf, math.inf),
        normalized: bool = False,
    ) -> None:
        function = pdf if logpdf is None else logpdf
        if not callable(function) or (pdf is not None and logpdf is not None):
            raise ValueError(
                "Give Density one function: either pdf=, as in lambda x: np.exp(-x**2), "
                "or logpdf=, as in lambda x: -x**2."
            )
        self._function, self._in_logs = function, logpdf is not None
        self._lower, self._upper = _limits(support)
        self.dim = len(self._lower) if self._lower.ndim else None
        self.normalized = bool(normalized)

    def support(self) -> tuple[Any, Any]:
        return self._lower.tolist(), self._upper.tolist()

    def logpdf(self, x: ArrayLike) -> Any:
        points = np.asarray(x, dtype=float)
        if points.ndim == (0 if self.univariate else 1):  # a single point
            return self._log_values(points[np.newaxis], allow_nan=False)[0]
        return self._log_values(points, allow_nan=False)

    def probe(self, x: Array) -> Floats:
        return self._log_values(np.asarray(x, dtype=float), allow_nan=True)

    def _log_values(self, points: Floats, allow_nan: bool) -> Floats:
        inside = (points >= self._lower) & (points <= self._upper) & np.isfinite(points)
        inside = np.asarray(inside.all(axis=1)) if points.ndim > 1 else inside
        name = "logpdf" if self._in_logs else "pdf"
        values = evaluate(self._function, points[inside], name, allow_nan=allow_nan)
        if not self._in_logs:
            if not allow_nan and (values < 0).any():
                raise ValueError(
                    f"pdf is negative at x={describe_point(points[inside][values.argmin()])}. If "
                    "it is a log density, pass it as logpdf=; if the density is zero there, "
                    "say where it lives with support=(lower, upper)."
                )
            with np.errstate(divide="ignore", invalid="ignore"):
                values = np.log(values)
        result = np.full(len(points), -np.inf)
        result[inside] = values
        return result

    def _lacks(self, what: str) -> NoReturn:
        raise ValueError(
            f"A Density is only a formula, with no {what}. Use it as the target of a method such "
            "as ck.inverse_transform or ck.accept_reject, and take proposals from scipy.stats."
        )

    def __repr__(self) -> str:
        return f"Density(support=({describe_point(self._lower)}, {describe_point(self._upper)}))"


def _limits(support: Any) -> tuple[Floats, Floats]:
    try:
        lower, upper = np.broadcast_arrays(*(np.asarray(end, dtype=float) for end in support))
        if lower.ndim <= 1 and (lower < upper).all():
            return lower, upper
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"support must be (lower, upper) with lower < upper, such as (0, np.inf), not {support!r}."
    )
