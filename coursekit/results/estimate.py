"""A number that carries its Monte Carlo error."""

import html
import math
from dataclasses import KW_ONLY, dataclass, field
from statistics import NormalDist
from typing import Any, Self

from scipy import special

from coursekit.core.arrays import Array
from coursekit.core.errors import Kind, Problem, warn
from coursekit.core.formatting import from_logarithm, with_error
from coursekit.distributions.multivariate import Normals
from coursekit.numerics.log_scale import LOG_2
from coursekit.reliability.diagnose import Diagnosis


@dataclass(frozen=True)
class Tally:
    """A count of hits, each adding ``worth / n`` to an estimate; a ``group`` is one trial."""

    hits: int
    worth: float = 1.0
    group: int = field(default=1, repr=False)

    def interval(self, n: int, level: float) -> tuple[float, float]:
        """The exact binomial interval; one-sided if there are no hits, or no misses."""
        hits, misses = self.hits // self.group, (n - self.hits) // self.group
        tail = (1 - level) / 2 if hits and misses else 1 - level
        low = float(special.betaincinv(hits, misses + 1, tail)) if hits else 0.0
        high = float(special.betainccinv(hits + 1, misses, tail)) if misses else 1.0
        ends = low * self.worth + 0.0, high * self.worth + 0.0
        return min(ends), max(ends)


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
    log_value, log_size, relative_error : float
        The natural logs of ``value`` (NaN if it is negative) and of ``abs(value)``, and
        ``se / abs(value)``. All are still accurate where ``value`` has underflowed to 0.
    warnings : tuple of str
        Reasons not to trust the estimate; empty for a sound one.
    tally : Tally or None
        The count behind a probability that has too few hits, or misses, for a normal interval.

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
    log_size: float = math.nan
    relative_error: float = math.nan
    warnings: tuple[str, ...] = ()
    tally: Tally | None = None

    def __post_init__(self) -> None:
        value, se = float(self.value), float(self.se)
        if se < 0:
            raise ValueError(f"A standard error can't be negative, but se={se}.")
        log_size = self.log_size if math.isnan(self.log_value) else self.log_value
        if math.isnan(log_size):
            log_size = math.log(abs(value)) if value else -math.inf
        fields = {"value": value, "se": se, "n": int(self.n), "log_size": log_size}
        # A negative number that has underflowed is -0.0, which still shows its sign.
        if math.copysign(1, value) > 0 or log_size == -math.inf:
            fields["log_value"] = log_size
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
        log_value, relative = float(log_value), float(relative_error)
        value = math.exp(log_value) if log_value < 709.78 else math.inf
        se = value * relative if relative else 0.0
        return cls(value, se, n, log_value=log_value, relative_error=relative, warnings=warnings)

    def ci(self, level: float = 0.95) -> tuple[float, float]:
        """Return the confidence interval that the central limit theorem gives.

        For a probability with under ten hits, or misses, it is the exact binomial interval.

        Examples
        --------
        >>> [round(end, 6) for end in Estimate(0, 0.001, 1000, tally=Tally(0)).ci()]
        [0.0, 0.002991]
        """
        if not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        if self.tally:
            return self.tally.interval(self.n, level)
        half_width = NormalDist().inv_cdf((1 + level) / 2) * self.se
        return self.value - half_width, self.value + half_width

    def draws_needed(self, se: float | None = None, relative: float | None = None) -> int:
        """Return how many draws in all would bring the error down to ``se``, or to ``relative``.

        ``relative=0.01`` asks for a standard error of 1% of the value.
        """
        wanted, present = (relative, self.relative_error) if se is None else (se, self.se)
        if wanted is None or (se is not None and relative is not None) or not wanted > 0:
            raise ValueError("Give one positive goal: either se=0.001 or relative=0.01, say.")
        if not math.isfinite(present) or (self.warnings and present == 0) or self._one_sided():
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

    def _one_sided(self) -> bool:
        return self.tally is not None and self.tally.hits in (0, self.n)

    def _parts(self) -> tuple[str, str]:
        if self._one_sided():
            low, high = self.ci()
            # Enough digits to tell the bound from the value.
            digits = 1 + max(1, math.ceil(math.log10(abs(self.value) / (high - low) or 1)))
            words, end = ("at most", high) if high > self.value else ("at least", low)
            number = f"{self.value + 0.0:.{digits}g} ({words} {end:.{digits}g})"
            return number, f"(95% bound, n = {self.n:,})"
        if self.se == math.inf and math.isfinite(self.value) and self.relative_error == math.inf:
            return f"{self.value:.6g} ± unknown", f"(n = {self.n:,})"
        if math.isfinite(self.log_size) and abs(self.log_size) > 690:
            sign = "-" if math.copysign(1, self.value) < 0 else ""
            number = sign + from_logarithm(self.log_size, self.relative_error)
            kind = "relative standard"
        else:
            number, kind = with_error(self.value, self.se), "standard"
        return number, f"({kind} error, n = {self.n:,})"

    def __repr__(self) -> str:
        return "\n".join([" ".join(self._parts()), *(f"Unreliable: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        number, detail = self._parts()
        notes = "".join(f"<br>⚠ <b>Unreliable:</b> {html.escape(w)}" for w in self.warnings)
        return f"<p><b>{number}</b> {detail}{notes}</p>"


@dataclass(frozen=True, repr=False, kw_only=True)
class Replicated(Estimate):
    """An `Estimate` whose standard error comes from a small number of ``replicates``."""

    replicates: int
    skewness: float = 0.0

    def ci(self, level: float = 0.95) -> tuple[float, float]:
        """Return Student's t interval, lengthened on the side to which the replicates are skewed.

        With a long right tail, a run that lacks the rare large averages is too low, and its
        standard error is too small as well. So the upper end must reach further.
        """
        super().ci(level)  # It refuses an impossible level.
        t = float(special.stdtrit(max(1, self.replicates - 1), (1 + level) / 2))
        # To first order, skewness moves both ends by this many standard errors. It is too
        # roughly measured to justify bringing an end in, so only the other end moves.
        shift = self.skewness * (2 * t**2 + 1) / (6 * math.sqrt(self.replicates))
        below, above = t + max(0, -shift), t + max(0, shift)
        return self.value - below * self.se, self.value + above * self.se


@dataclass(frozen=True, eq=False)
class Stage:
    """A threshold, and the proposal fitted to the draws that reached it.

    The proposal is for the standard normals from which the inputs are made. ``centre`` is its
    centre, in the inputs' own units.
    """

    threshold: float
    proposal: Normals
    centre: Array


@dataclass(frozen=True, repr=False, kw_only=True)
class TunedEstimate(Estimate):
    """An `Estimate`, with the ``stages`` that tuned its proposal.

    ``n_scored`` counts every point given to the score: for tuning, estimating and checking.
    """

    stages: tuple[Stage, ...]
    n_scored: int

    @property
    def proposal(self) -> Normals:
        """The last stage's proposal, which made the estimate."""
        return self.stages[-1].proposal


def report(diagnosis: Diagnosis, n: int, kind: type[Estimate] = Estimate, **more: Any) -> Any:
    """Issue a diagnosis's warnings, and return it as a ``kind`` of estimate.

    If fewer than the ``n`` draws that were asked for were made, the run is marked as interrupted.
    """
    estimate, problems, hits, group, label = diagnosis
    if estimate.n < n:
        message = f"Interrupted after {estimate.n:,} of {n:,} draws. This is the estimate so far."
        problems = [*problems, Problem(Kind.INTERRUPTED, message)]
    for problem in problems:
        warn(label + problem.message)
    size = abs(estimate.mean)
    return kind(
        estimate.value,
        estimate.se,
        estimate.n,
        log_size=math.log(size) + estimate.power * LOG_2 if size else -math.inf,
        relative_error=estimate.error / size if size else math.inf,
        warnings=tuple(problem.message for problem in problems),
        tally=None if hits is None else Tally(hits, estimate.worth, group),
        **more,
    )
