"""A number that carries its Monte Carlo error."""

import html
import math
from dataclasses import KW_ONLY, dataclass
from statistics import NormalDist
from typing import Self

from coursekit.core.rounding import from_logarithm, with_error


@dataclass(frozen=True, repr=False)
class Estimate:
    """An estimate, its standard error, and the number of draws behind it.

    It displays only the digits that its error supports.

    Attributes
    ----------
    value, se : float
        The estimate and its standard error.
    n : int
        The number of draws.
    log_value : float
        The natural log of ``value``, still accurate where ``value`` has underflowed to 0.
        NaN for a negative value.
    relative_error : float
        ``se / abs(value)``, likewise.
    warnings : tuple of str
        Reasons not to trust the estimate; empty for a sound one.

    Examples
    --------
    >>> estimate = Estimate(3.14159, 0.0164, 10_000)
    >>> estimate
    3.142 ± 0.016 (standard error, n = 10,000)
    >>> estimate.draws_needed(se=0.00164)
    1000000
    """

    value: float
    se: float
    n: int
    _: KW_ONLY
    log_value: float = math.nan
    relative_error: float = math.nan
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        value, se = float(self.value), float(self.se)
        if se < 0:
            raise ValueError(f"A standard error can't be negative, but se={se}.")
        fields = {"value": value, "se": se, "n": int(self.n)}
        if math.isnan(self.log_value) and value >= 0:
            fields["log_value"] = math.log(value) if value else -math.inf
        if math.isnan(self.relative_error):
            fields["relative_error"] = se / abs(value) if value else math.inf
        for name, number in fields.items():
            object.__setattr__(self, name, number)

    @classmethod
    def from_log(
        cls, log_value: float, relative_error: float, n: int, *, warnings: tuple[str, ...] = ()
    ) -> Self:
        """Make a positive estimate from its log, so that it may lie beyond the range of floats.

        Examples
        --------
        >>> Estimate.from_log(-804.608442, 0.021, 100_000)
        3.66e-350 ± 2.1% (relative standard error, n = 100,000)
        """
        value = math.exp(log_value) if log_value < 709.78 else math.inf
        se = value * relative_error if relative_error else 0.0
        return cls(
            value,
            se,
            n,
            log_value=float(log_value),
            relative_error=float(relative_error),
            warnings=warnings,
        )

    def ci(self, level: float = 0.95) -> tuple[float, float]:
        """Return the confidence interval that the central limit theorem gives."""
        if not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        half_width = NormalDist().inv_cdf((1 + level) / 2) * self.se
        return self.value - half_width, self.value + half_width

    def draws_needed(self, se: float | None = None, relative: float | None = None) -> int:
        """Return how many draws in all would bring the error down to ``se``, or to ``relative``.

        ``relative=0.01`` asks for a standard error of 1% of the value.
        """
        wanted, present = (relative, self.relative_error) if se is None else (se, self.se)
        if wanted is None or (se is not None and relative is not None) or not wanted > 0:
            raise ValueError("Give one positive goal: either se=0.001 or relative=0.01, say.")
        if not math.isfinite(present) or (self.warnings and present == 0):
            raise ValueError(
                "This run says nothing about the size of that error, so there is nothing to "
                "scale from. Try a longer pilot run."
            )
        # The rounding keeps 1000000.0000000002 from becoming 1000001.
        return max(1, math.ceil(round(self.n * (present / wanted) ** 2, 6)))

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else self._parts()[0]

    def _parts(self) -> tuple[str, str]:
        if math.isfinite(self.log_value) and abs(self.log_value) > 690:
            number, kind = from_logarithm(self.log_value, self.relative_error), "relative standard"
        else:
            number, kind = with_error(self.value, self.se), "standard"
        return number, f"({kind} error, n = {self.n:,})"

    def __repr__(self) -> str:
        return "\n".join([" ".join(self._parts()), *(f"Unreliable: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        number, detail = self._parts()
        notes = "".join(f"<br>⚠ <b>Unreliable:</b> {html.escape(w)}" for w in self.warnings)
        return f"<p><b>{number}</b> {detail}{notes}</p>"
