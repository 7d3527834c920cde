"""Stratified sampling: the number of strata and the allocation, against the variance."""

from functools import cache

import numpy as np
from scipy import special

from coursekit.methods.stratified_sampling import allocate
from coursekit.teaching import style
from coursekit.teaching.drawing import fill_steps
from coursekit.teaching.explorer import Explorer, OpenFrame, menu, slider, whole_slider
from coursekit.teaching.types import Figure, Floats, Function, Limits, Seed, Settings

DRAWS, MOST = 400, 30
#: Each function of a standard normal, and the range of its values that is drawn.
INTEGRANDS: dict[str, tuple[Function, Limits]] = {
    "exp(z)": (np.exp, (0, 16)),
    "z": (lambda z: z, (-3.2, 3.2)),
    "1 if z > 1.5": (lambda z: 1.0 * (z > 1.5), (-0.1, 1.1)),
    "cos(12z)": (lambda z: np.cos(12 * z), (-1.1, 1.1)),
}
PROPORTIONAL: style.Role = {"color": style.ORANGE, "linestyle": "--"}
NEYMAN: style.Role = {"color": style.PINK, "linestyle": "-."}


def strata(*, rng: Seed = None) -> "Strata":
    """Explore how strata and their allocation change the variance of an estimate of E h(Z).

    The controls are the ``integrand``, the number of equally likely ``strata``, and a ``power``:
    each stratum's draws are in proportion to its standard deviation to that power, so that 0 is
    proportional allocation and 1 is Neyman's. The variances are computed by quadrature.

    Examples
    --------
    >>> round(strata(rng=1).set(strata=10, power=0).readout["variance_per_draw"], 3)
    1.547
    """
    controls = {
        "integrand": menu("h", INTEGRANDS),
        "strata": whole_slider("strata", 1, MOST, 10),
        "power": slider("power", 0, 3, 0, step=0.1),
    }
    return Strata(controls, rng)


class Strata(Explorer[OpenFrame]):
    restage_on = ("integrand",)

    def compute(self, settings: Settings, rng: np.random.Generator) -> OpenFrame:
        name, k, power = settings["integrand"], settings["strata"], settings["power"]
        sds = _sds(name)[k - 1]
        counts = allocate(np.ones(k), sds**power, DRAWS)
        stratum = np.repeat(np.arange(k), counts)
        u = (stratum + rng.random(DRAWS)) / k
        values = INTEGRANDS[name][0](special.ndtri(u))
        variance = DRAWS * np.sum((sds / k) ** 2 / counts)
        plain = _sds(name)[0][0] ** 2
        readout = {"variance_per_draw": variance, "gain_over_plain": plain / variance}
        readout["estimate"] = np.mean(np.bincount(stratum, values) / counts)
        readout["standard_error"] = np.sqrt(variance / DRAWS)
        worse = variance > 1.001 * plain
        note = _explain(k, power, worse)
        return OpenFrame(readout, note, broken=worse, u=u, values=values, counts=counts)

    def stage(self, figure: Figure, settings: Settings) -> None:
        h, limits = INTEGRANDS[settings["integrand"]]
        curve, shares, variances = figure.subplots(1, 3, width_ratios=[1.2, 1, 1.1])
        z = np.linspace(-3.5, 3.5, 1500)
        curve.plot(special.ndtr(z), h(z), **style.TARGET | {"linewidth": 1})
        curve.set(xlim=(0, 1), xticks=[0, 0.5, 1], ylim=limits, xlabel="u = F(z)", ylabel="h")
        shares.set(xlim=(0, 1), xticks=[0, 0.5, 1], yscale="log", ylim=(1, 1.3 * DRAWS))
        shares.set(xlabel="u = F(z)", ylabel="draws in the stratum")
        shares.set_yticks([1, 10, 100, DRAWS], ["1", "10", "100", str(DRAWS)])
        table, k = _sds(settings["integrand"]), np.arange(1, MOST + 1)
        plain, least = table[0][0] ** 2, [sds.mean() ** 2 for sds in table]
        variances.axhline(plain, **style.EXACT)
        variances.plot(k, [np.mean(sds**2) for sds in table], **PROPORTIONAL)
        variances.plot(k, least, **NEYMAN)
        variances.set(xlim=(0, MOST + 2), yscale="log", ylim=(min(least) / 2, 2.5 * plain))
        variances.set(xlabel="strata", ylabel="variance per draw")
        shares.minorticks_off()
        variances.minorticks_off()
        roles = {"draws": style.ACCEPTED, "plain": style.EXACT, "proportional": PROPORTIONAL}
        style.legend(figure, roles | {"Neyman": NEYMAN, "your choice": style.CHOSEN})

    def draw(self, figure: Figure, frame: OpenFrame) -> None:
        curve, shares, variances = figure.axes
        edges = np.linspace(0, 1, len(frame.counts) + 1)
        curve.vlines(edges[1:], *curve.get_ylim(), **style.CUT)
        curve.plot(frame.u, frame.values, **style.ACCEPTED)
        fill_steps(shares, edges, frame.counts, base=1)
        shares.vlines(edges[1:], 1, frame.counts, **style.CUT)
        variance = np.clip(frame.readout["variance_per_draw"], *variances.get_ylim())
        variances.plot(len(frame.counts), variance, **style.CHOSEN, markersize=9)


@cache
def _sds(name: str) -> list[Floats]:
    """For 1, 2, ... strata, the standard deviation of h in each, by the midpoint rule."""
    edges = np.linspace(-9, 11, 40_001)
    z = (edges[1:] + edges[:-1]) / 2
    density, values = np.exp(-(z**2) / 2), INTEGRANDS[name][0](z)
    integrals = [np.append(0, np.cumsum(density * values**power)) for power in range(3)]
    table = []
    for k in range(1, MOST + 1):
        cuts = special.ndtri(np.linspace(0, 1, k + 1))
        mass, first, second = (np.diff(np.interp(cuts, edges, area)) for area in integrals)
        variance = second / mass - (first / mass) ** 2
        table.append(np.sqrt(np.where(variance > 1e-10, variance, 0)))
    return table


def _explain(k: int, power: float, worse: bool) -> str:
    if k == 1:
        return "One stratum is plain Monte Carlo, and there is nothing to allocate."
    if worse:
        return "Worse than plain Monte Carlo: the starved strata now supply most of the error."
    if power < 0.05:
        return f"Proportional allocation: the strata share the {DRAWS} draws equally."
    if abs(power - 1) < 0.05:
        return "Neyman allocation: no other split into whole numbers, two or more each, is better."
    return f"Each stratum's draws are in proportion to its sd to the power {power:.1f}."
