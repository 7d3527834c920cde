"""Gibbs sampling: what correlation costs, and how a prior pulls the pumps' rates together."""

from typing import Any

import numpy as np
from scipy import special

from coursekit import datasets
from coursekit.lectures.lecture12_gibbs_sampling import figures
from coursekit.models.rates import checked_units, overall_rate
from coursekit.teaching import series, style
from coursekit.teaching.explorer import Explorer, OpenFrame, menu, slider, stops, whole_slider
from coursekit.teaching.explorer.controls import Control
from coursekit.teaching.types import ArrayLike, Figure, Floats, Seed, Settings

SWEEPS, WARMUP, SHOWN = 10_000, 1000, 200
MISTAKES = {
    "stale values": "Each coordinate is drawn given the other's old value. Both have the right "
    "spread, but their correlation is lost.",
    "variance as sd": "The variance 1 − ρ² is used as a standard deviation. The correlation is "
    "right, but the cloud is too small.",
}
FAINT_PATH: style.Role = figures.PATH | {"linewidth": 1, "alpha": 0.55}
DOTS: style.Role = style.ACCEPTED | {"markersize": 5}
POOLED: style.Role = style.EXACT | {"color": style.GREY}


def gibbs(*, rng: Seed = None) -> "Gibbs":
    """Explore the Gibbs sampler's figures.zigzag on a bivariate normal, sweep by sweep.

    The controls are ``correlation``, the number of ``sweeps`` shown, and ``update``, which offers
    two classic mistakes. The readouts are measured on 10,000 sweeps after warm-up: ``sd_of_x``,
    ``correlation_of_draws``, and the ``autocorrelation_of_x`` at lag 1.

    Examples
    --------
    >>> round(gibbs(rng=1).set(correlation=0.9).readout["autocorrelation_of_x"], 1)
    0.8
    """
    controls = {
        "correlation": slider("correlation ρ", -0.99, 0.99, 0.6, step=0.01),
        "sweeps": whole_slider("sweeps shown", 1, SHOWN, 30),
        "update": menu("update", ["correct", *MISTAKES]),
    }
    return Gibbs(controls, rng)


class Gibbs(Explorer[OpenFrame]):
    def compute(self, settings: Settings, rng: np.random.Generator) -> OpenFrame:
        rho, update = settings["correlation"], settings["update"]
        sd = 1 - rho**2 if update == "variance as sd" else (1 - rho**2) ** 0.5
        x, y, stale = -3.0, -2.5, update == "stale values"
        xs, ys = [x], [y]
        for a, b in zip(*(sd * rng.standard_normal((2, WARMUP + SWEEPS))).tolist(), strict=True):
            old, x = x, rho * y + a
            y = rho * (old if stale else x) + b
            xs.append(x)
            ys.append(y)
        points = np.column_stack([xs, ys])
        kept = points[-SWEEPS:].T
        readout = {
            "sd_of_x": kept[0].std(),
            "correlation_of_draws": np.corrcoef(kept)[0, 1],
            "autocorrelation_of_x": np.corrcoef(kept[0, 1:], kept[0, :-1])[0, 1],
        }
        cost = (
            f"In theory the autocorrelation is ρ² = {rho**2:.2f}, and for the mean of x it takes "
            f"{(1 + rho**2) / (1 - rho**2):.1f} sweeps to match one independent draw."
        )
        broken = update in MISTAKES and abs(rho) > 1e-9
        rounded = {name: round(value, 2) + 0.0 for name, value in readout.items()}
        note, first = MISTAKES[update] if broken else cost, points[: SHOWN + 1]
        return OpenFrame(rounded, note, broken, rho=rho, points=first, sweeps=settings["sweeps"])

    def stage(self, figure: Figure, settings: Settings) -> None:
        left, right = figure.subplots(1, 2, width_ratios=(1, 2))
        left.set(xlim=(-3.6, 3.6), ylim=(-3.6, 3.6), xlabel="x", ylabel="y", title="The path")
        right.set(xlim=(0, SHOWN), ylim=(-3.6, 3.6), xlabel="sweep", ylabel="x", title="The trace")
        for end in (-1.96, 1.96):
            right.axhline(end, **figures.CONTOUR)
        roles = {"target": figures.CONTOUR, "start": figures.START, "draws": style.ACCEPTED}
        style.legend(figure, roles)

    def draw(self, figure: Figure, frame: OpenFrame) -> None:
        left, right = figure.axes
        shown = frame.points[: frame.sweeps + 1]
        figures.contours(left, frame.rho)
        left.plot(*figures.zigzag(shown).T, **FAINT_PATH)
        left.plot(*shown[1:].T, **DOTS)
        left.plot(*shown[0], **figures.START)
        right.plot(frame.points[:, 0], color="0.8", linewidth=1)
        right.plot(shown[:, 0], **style.ESTIMATE)


def shrinkage(failures: ArrayLike | None = None, exposure: ArrayLike | None = None) -> "Shrinkage":
    """Explore how the priors of `coursekit.models.failure_rates` pull the units' rates together.

    The posterior is found by quadrature, so nothing here is random.

    The controls are ``shape``, ``beta_shape`` and ``beta_rate``. The readouts are the posterior
    ``mean_of_beta``, and the ``lowest_rate`` and ``highest_rate`` among the units' posterior means.

    Parameters
    ----------
    failures, exposure : list, array or pandas column, optional
        Your own data; by default the ten pumps.

    Examples
    --------
    >>> round(shrinkage().readout["mean_of_beta"], 3)
    2.486
    """
    if failures is None and exposure is None:
        pumps = datasets.pumps()
        return Shrinkage(*checked_units(pumps["failures"], pumps["thousand_hours"]), unit=1.0)
    y, t = checked_units(failures, exposure)
    return Shrinkage(y, t, unit=10.0 ** round(np.log10(overall_rate(y, t))))


class Shrinkage(Explorer[OpenFrame]):
    random = False

    def __init__(self, failures: Floats, exposure: Floats, unit: float) -> None:
        self._y, self._t, self._pooled = failures, exposure, overall_rate(failures, exposure)
        scales = np.maximum(failures, 0.1) / exposure
        self._rate_limits = min(scales.min(), self._pooled) / 2, scales.max() * 3
        self._raw = np.maximum(failures / exposure, self._rate_limits[0])  # A log scale has no 0.
        self._betas = np.geomspace(0.003 / self._pooled, 500 / self._pooled, 400)
        controls = {
            "shape": _round_stops("shape α", 0.1, 100, 1.8),
            "beta_shape": _round_stops("β’s shape c", 0.01, 100, 0.1),
            "beta_rate": _round_stops("β’s rate d", unit / 1000, 10 * unit, unit),
        }
        super().__init__(controls)

    def compute(self, settings: Settings, rng: np.random.Generator) -> OpenFrame:
        alpha, c, d = settings["shape"], settings["beta_shape"], settings["beta_rate"]

        def log_prior(beta: Floats) -> Any:  # the density of log beta
            return c * np.log(d * beta) - d * beta - special.gammaln(c)

        def log_posterior(beta: Floats) -> Any:
            logs = np.log(self._t + beta[:, np.newaxis])
            return log_prior(beta) + len(self._y) * alpha * np.log(beta) - logs @ (alpha + self._y)

        # The log density is concave in log beta, so a coarse grid brackets its one peak.
        beta = np.exp(np.linspace(-250, 30, 400)) / self._pooled
        for _ in range(2):
            log_p = log_posterior(beta)
            first, last = np.flatnonzero(log_p > log_p.max() - 25)[[0, -1]]
            beta = np.geomspace(beta[max(first - 1, 0)], beta[min(last + 1, len(beta) - 1)], 400)
        weight = special.softmax(log_posterior(beta))
        prior = special.softmax(log_prior(self._betas))
        means = weight @ ((alpha + self._y) / (self._t + beta[:, np.newaxis]))
        pull = weight @ (beta[:, np.newaxis] / (self._t + beta[:, np.newaxis]))
        lowest, highest = means.min(), means.max()
        readout = {"mean_of_beta": weight @ beta, "lowest_rate": lowest, "highest_rate": highest}
        note = (
            f"The shared mean α/β gets {pull.max():.0%} of the weight in the unit watched "
            f"least, and {pull.min():.0%} in the unit watched most. The rest goes to its raw rate."
        )
        return OpenFrame(readout, note, means=means, beta=beta, prior=prior, posterior=weight)

    def stage(self, figure: Figure, settings: Settings) -> None:
        left, right = figure.subplots(1, 2, width_ratios=(3, 2))
        left.axhline(self._y.sum() / self._t.sum(), **POOLED)
        left.plot(self._t, self._raw, clip_on=False, **figures.RAW)
        left.set(xscale="log", yscale="log", ylim=self._rate_limits, title="Each unit's rate")
        left.set(xlim=(self._t.min() / 1.5, self._t.max() * 1.5), xlabel="exposure", ylabel="rate")
        right.set(xscale="log", xlim=self._betas[[0, -1]], ylim=(0, 1.05), yticks=[], xlabel="β")
        right.set(title="What we know of β", ylabel="relative density of log β")
        for axis in (left.xaxis, left.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
        roles = {"raw": figures.RAW, "posterior mean": figures.POSTERIOR_MEAN, "pooled": POOLED}
        style.legend(figure, roles | {"prior": style.PROPOSAL, "posterior": style.TARGET})

    def draw(self, figure: Figure, frame: OpenFrame) -> None:
        left, right = figure.axes
        low, high = self._rate_limits
        left.vlines(self._t, self._raw, frame.means, **figures.PATH)
        left.plot(self._t, frame.means, **figures.POSTERIOR_MEAN)
        for beyond, edge, marker in (frame.means > high, high, "^"), (frame.means < low, low, "v"):
            look: style.Role = figures.POSTERIOR_MEAN | {"marker": marker, "markersize": 11}
            left.plot(self._t[beyond], np.full(beyond.sum(), edge), clip_on=False, **look)
        right.plot(self._betas, frame.prior / frame.prior.max(), **style.PROPOSAL)
        right.plot(frame.beta, frame.posterior / frame.posterior.max(), **style.TARGET)


def _round_stops(label: str, low: float, high: float, value: Any) -> Control:
    """A slider that moves by factors, and can land exactly on the values in the lecture."""
    powers = range(round(np.log10(low)), round(np.log10(high)))
    steps = [m * 10.0**k for k in powers for m in (1, 1.3, 1.8, 2.4, 3, 4, 5, 7)] + [high]
    options: list[Any] = [series.significant(x, 2) for x in steps]
    return stops(label, options, min(options, key=lambda x: abs(x - value)))
