"""Bayesian updating: a prior and the air-conditioning data, against the posterior and its draws."""

import numpy as np
from scipy import special

from coursekit import datasets
from coursekit.lectures.lecture07_bayesian_simulation.figures import LIKELIHOOD, POSTERIOR, PRIOR
from coursekit.teaching import style
from coursekit.teaching.drawing import fill_steps
from coursekit.teaching.explorer import Explorer, OpenFrame, stops, whole_slider
from coursekit.teaching.types import Figure, Floats, Seed, Settings

OBSERVED = datasets.air_conditioning()["hours"].to_numpy()
SIZES = [30, 100, 300, 1000, 3000, 10_000]
RATES = np.linspace(0, 0.035, 701)[1:]
HOURS = np.linspace(0, 600, 61)
LONG_GAP = 150
NO_HITS = f"No simulated gap passed {LONG_GAP} hours, so ignore the 0 ± 0 and take more draws."


def prior_and_data(*, rng: Seed = None) -> "PriorAndData":
    """Explore how a gamma prior and the air-conditioning failures combine, and what they predict.

    The controls are the prior's ``shape``, its ``guess`` at the gap (the prior's rate over its
    shape), the number of ``failures`` seen, and the number of draws ``n``. The readouts are the
    exact ``posterior_mean`` and ``posterior_sd`` of the failure rate, and the ``estimate``,
    ``standard_error`` and ``exact`` value of P(next gap > 150 hours).

    Examples
    --------
    >>> round(prior_and_data().readout["exact"], 6)
    0.285491
    """
    controls = {
        "shape": stops("prior shape", [1, 2, 3, 5, 10, 15, 20, 30, 50, 100], 5),
        "guess": whole_slider("prior guess, hours", 50, 300, 100, step=10),
        "failures": whole_slider("failures seen", 0, len(OBSERVED), len(OBSERVED)),
        "n": stops("draws n", SIZES, 1000),
    }
    return PriorAndData(controls, rng)


class PriorAndData(Explorer[OpenFrame]):
    def compute(self, settings: Settings, rng: np.random.Generator) -> OpenFrame:
        shape, seen, n = settings["shape"], settings["failures"], settings["n"]
        rate, total = shape * settings["guess"], OBSERVED[:seen].sum()
        a, b = shape + seen, rate + total
        u, v = rng.random((n, 2)).T
        theta = special.gammaincinv(a, u) / b  # By inversion, so that draws move smoothly.
        gaps = np.sort(-np.log1p(-v) / theta)
        long = gaps > LONG_GAP

        low, high = special.gammaincinv(a, [0.0005, 0.9995]) / b
        edges = np.linspace(low, high, 26)
        density = np.histogram(theta, edges)[0] / n / np.diff(edges)
        peak = np.exp(_log_curve(a, b).max() + a * np.log(b) - special.gammaln(a))
        readout = {"posterior_mean": a / b, "posterior_sd": a**0.5 / b}
        readout |= {"estimate": long.mean(), "standard_error": long.std(ddof=1) / n**0.5}
        return OpenFrame(
            readout=readout | {"exact": (b / (b + LONG_GAP)) ** a},
            note=_explain(shape, seen) if long.any() else NO_HITS,
            broken=not long.any(),
            prior=_scaled(shape, rate),
            likelihood=_scaled(seen + 1, total) if seen else np.nan * RATES,
            posterior=_scaled(a, b),
            edges=edges,
            histogram=density / peak,
            survival=(b / (b + HOURS)) ** a,
            simulated=1 - np.searchsorted(gaps, HOURS, "right") / n,
            plug_in=np.exp(-HOURS * (seen / total if seen else np.nan)),
        )

    def stage(self, figure: Figure, settings: Settings) -> None:
        left, right = figure.subplots(1, 2)
        left.set(title="The failure rate", xlabel="θ, failures an hour", ylabel="height ÷ peak")
        left.set(xlim=(0, RATES[-1]), ylim=(0, 1.35), xticks=[0, 0.01, 0.02, 0.03])
        right.set(title="The next gap", xlabel="t, hours", ylabel="P(next gap > t)", yscale="log")
        right.set(xlim=(0, HOURS[-1]), ylim=(2e-5, 1.3))
        right.axvline(LONG_GAP, **style.GUIDE)
        roles = {"prior": PRIOR, "likelihood; plug-in forecast": LIKELIHOOD}
        style.legend(figure, roles | {"posterior; its forecast": POSTERIOR, "draws": style.DRAWS})

    def draw(self, figure: Figure, frame: OpenFrame) -> None:
        left, right = figure.axes
        fill_steps(left, frame.edges, frame.histogram)
        left.plot(RATES, frame.prior, **PRIOR)
        left.plot(RATES, frame.likelihood, **LIKELIHOOD)
        left.plot(RATES, frame.posterior, **POSTERIOR)
        right.fill_between(HOURS, 1e-5, np.maximum(frame.simulated, 1e-5), **style.DRAWS)
        right.plot(HOURS, frame.plug_in, **LIKELIHOOD)
        right.plot(HOURS, frame.survival, **POSTERIOR)


def _log_curve(shape: float, rate: float) -> Floats:
    return (shape - 1) * np.log(RATES) - rate * RATES


def _scaled(shape: float, rate: float) -> Floats:
    """A gamma density over its peak, so that narrow and wide ones fit on the same axes."""
    curve = _log_curve(shape, rate)
    return np.exp(curve - curve.max())


def _explain(shape: int, seen: int) -> str:
    forecast = f"The estimate is of P(next gap > {LONG_GAP})."
    if not seen:
        return f"With no data the posterior is the prior, and there is no plug-in. {forecast}"
    return f"The prior supplies {shape} of the posterior's {shape + seen} failures. {forecast}"
