"""Antithetic pairs against a control variate, at equal cost."""

import numpy as np

from coursekit.lectures.lecture14_variance_reduction.figures import LINE, PAIR
from coursekit.teaching import series, style
from coursekit.teaching.explorer import Explorer, OpenFrame, menu, slider
from coursekit.teaching.types import Figure, Floats, Function, Settings

INTEGRANDS: dict[str, Function] = {
    "exp(u)": np.exp,
    "4(u − 1/2)²": lambda u: 4 * (u - 0.5) ** 2,
    "1 if u > 0.9": lambda u: 1.0 * (u > 0.9),
    "sin(6u)": lambda u: np.sin(6 * u),
}
U = series.midpoints(10_000)
COEFFICIENTS = np.linspace(-4, 4, 401)


def variance_reduction() -> "VarianceReduction":
    """Explore what antithetic pairs, and U as a control, gain in estimating E h(U).

    The controls are the ``integrand``, the control's coefficient ``b``, and its ``cost`` as a
    multiple of the cost of h. The variances are computed by quadrature.

    Examples
    --------
    >>> round(variance_reduction().readout["antithetic_gain"], 1)
    30.9
    """
    controls = {
        "integrand": menu("h", INTEGRANDS),
        "b": slider("coefficient b", -4, 4, 1, step=0.05),
        "cost": slider("cost of the control", 0, 5, 0, step=0.1),
    }
    return VarianceReduction(controls)


class VarianceReduction(Explorer[OpenFrame]):
    restage_on = ("integrand",)
    random = False

    def compute(self, settings: Settings, rng: np.random.Generator) -> OpenFrame:
        y, b, cost = INTEGRANDS[settings["integrand"]](U), settings["b"], 1 + settings["cost"]
        corrected, covariance = y - b * (U - 0.5), np.mean(y * (U - 0.5))
        variances = y.var() - 2 * COEFFICIENTS * covariance + COEFFICIENTS**2 * U.var()
        gain = y.var() / corrected.var() / cost
        readout = {"antithetic_gain": _antithetic_gain(y), "control_gain": gain}
        readout["correlation_with_U"] = round(covariance / y.std() / U.std(), 9) + 0.0
        note, broken = _explain(gain, cost, b, best=covariance / U.var()), gain < 0.999
        gains = y.var() / variances / cost
        return OpenFrame(readout, note, broken, b=b, corrected=corrected[10::20], gains=gains)

    def stage(self, figure: Figure, settings: Settings) -> None:
        y = INTEGRANDS[settings["integrand"]](U)
        curves, gains = figure.subplots(1, 2)
        curves.plot(U, y, **style.TARGET)
        curves.plot(U, (y + y[::-1]) / 2, **PAIR)
        curves.set(xlim=(0, 1), ylim=(y.min() - 0.6, y.max() + 0.6), xlabel="u")
        curves.set_ylabel("what is averaged")
        gains.axhline(1, **style.TARGET)
        gains.axhline(_antithetic_gain(y), **PAIR)
        gains.set(xlim=(-4.2, 4.2), yscale="log", ylim=(0.008, 130))
        gains.set(xlabel="coefficient b", ylabel="gain at equal cost")
        gains.set_yticks([0.01, 0.1, 1, 10, 100], ["0.01", "0.1", "1", "10", "100"])
        gains.minorticks_off()
        roles = {"plain": style.TARGET, "antithetic": PAIR, "with the control": LINE}
        style.legend(figure, roles | {"your b": style.CHOSEN})

    def draw(self, figure: Figure, frame: OpenFrame) -> None:
        curves, gains = figure.axes
        curves.plot(U[10::20], frame.corrected, **LINE)
        gains.plot(COEFFICIENTS, frame.gains, **LINE)
        gains.plot(frame.b, max(0.01, frame.readout["control_gain"]), **style.CHOSEN, markersize=9)


def _antithetic_gain(y: Floats) -> float:
    return float(y.var() / (2 * np.var((y + y[::-1]) / 2)))


def _explain(gain: float, cost: float, b: float, best: float) -> str:
    if gain < 0.999 and gain * cost > 1:
        return "The control lowers the variance, but by too little to pay for itself."
    if gain * cost < 0.999:
        return "This coefficient adds variance. The estimate is still unbiased."
    if abs(b) < 0.01:
        return "With b = 0 the control does nothing."
    if abs(b - best) <= 0.025:
        return "This is the best coefficient: no straight-line trend is left to remove."
    return "The flatter a curve on the left, the larger its gain on the right."
