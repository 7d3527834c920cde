"""Numbers that may lie beyond the range of floats, as P(Z > 40) does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from coursekit.core.arrays import Array, Floats

LOG_2 = math.log(2)
_POWER_OF_ZERO = -(2**62)  # Terms that are all zero get this power, so that any other is larger.
_NOT_FINITE = "A term of the average is NaN or infinite, so the average is too."


@dataclass(frozen=True, eq=False)
class Exp:
    """The numbers ``factor * exp(logs)``, left unevaluated so that they can't overflow."""

    logs: Any
    factor: Any = True
    __array_ufunc__ = None  # With this, numpy leaves array * Exp to __rmul__.

    @property
    def positive(self) -> Array:
        """Where ``exp(logs)`` is not zero."""
        return self.logs > -np.inf

    def __rmul__(self, factor: Array) -> "Exp":
        return Exp(self.logs, factor if self.factor is True else factor * self.factor)

    def __truediv__(self, other: "Exp") -> "Exp":
        """Divide by a plain ``Exp(logs)``. Zero over zero is zero, as a weight f/g needs."""
        with np.errstate(all="ignore"):
            return Exp(np.where(self.logs == -np.inf, -np.inf, self.logs - other.logs), self.factor)


class ScaledEstimate(NamedTuple):
    """The estimate ``(mean ± error) * 2**power``. As ordinary floats, it is ``value ± se``."""

    mean: float
    error: float
    n: int
    power: int = 0
    worth: float = 1.0  # the product of the factors by which the average has been multiplied

    @property
    def value(self) -> float:
        return to_float(self.mean, self.power)

    @property
    def se(self) -> float:
        return to_float(self.error, self.power)

    def plus(self, shift: float) -> "ScaledEstimate":
        """The estimate with a constant added."""
        return ScaledEstimate(shift + self.value, self.se, self.n) if shift else self

    def times(self, *factors: float | Exp) -> "ScaledEstimate":
        """The estimate multiplied by constants, whose product need not fit in a float."""
        product, power = 1.0, 0
        for factor in factors:
            if isinstance(factor, Exp):
                shift = math.ceil(factor.logs / LOG_2) if abs(factor.logs) > 600 else 0
                factor, power = math.exp(factor.logs - shift * LOG_2), power + shift
            fraction, shift = math.frexp(factor)
            product, carry = math.frexp(product * fraction)
            power += shift + carry
        mean, error, worth = self.mean * product, self.error * abs(product), self.worth * product
        return ScaledEstimate(mean, error, self.n, self.power + power, to_float(worth, power))


def in_common_units(estimates: Sequence[ScaledEstimate]) -> tuple[Floats, Floats, int]:
    """The estimates and their errors, all in units of one ``2**power``, and that power."""
    power = max((e.power for e in estimates if e.mean or e.error), default=0)
    means = np.array([to_float(e.mean, e.power - power) for e in estimates])
    errors = np.array([to_float(e.error, e.power - power) for e in estimates])
    return means, errors, power


def scaled(terms: Array | Exp) -> tuple[Floats, int]:
    """Write terms as ``mantissas * 2**power``, with the largest mantissa about 1."""
    if isinstance(terms, Exp):
        return _scaled_exp(terms.logs, np.asarray(terms.factor))
    terms = terms.astype(float, copy=False)
    top = float(max(terms.max(), -terms.min()))
    if not math.isfinite(top):
        raise ValueError(_NOT_FINITE)
    if top == 0:
        return terms, _POWER_OF_ZERO
    power = math.frexp(top)[1]  # Scaling by a power of two loses no digits.
    return (terms * 2.0**-power if abs(power) < 1000 else np.ldexp(terms, -power)), power


def to_float(number: float, power: int) -> float:
    """``number * 2**power``, which is zero or infinite if no float can hold it."""
    try:
        return math.ldexp(number, max(-5000, min(5000, power)))
    except OverflowError:
        return math.copysign(math.inf, number)


def log_one_minus_exp(log_p: float) -> float:
    """log(1 - p), accurate whether p is near 0 or near 1."""
    return math.log(-math.expm1(log_p)) if log_p > -1 else math.log1p(-math.exp(log_p))


def finite_logs(logs: Floats) -> Floats:
    """Count a density as zero where its arithmetic gave out, or where it has a pole."""
    return np.where(np.isfinite(logs), logs, -np.inf)


def _scaled_exp(logs: Floats, factor: Array) -> tuple[Floats, int]:
    boolean = factor.dtype == bool
    with np.errstate(divide="ignore"):
        logs = np.where(factor, logs, -np.inf) if boolean else np.log(abs(factor)) + logs
    top = float(logs.max())
    if not top < 1e15:
        raise ValueError(_NOT_FINITE)
    if top < -1e15:  # Logs this large have no decimals left.
        return np.zeros(logs.shape), _POWER_OF_ZERO
    power = math.ceil(top / LOG_2)
    sizes = np.exp(logs - power * LOG_2)
    return (sizes if boolean else np.copysign(sizes, factor)), power
