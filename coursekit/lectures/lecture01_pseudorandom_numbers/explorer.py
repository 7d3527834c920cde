"""Congruential generators: their periods, their lattices, and RANDU's planes."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from coursekit.core.arrays import Array, Floats
from coursekit.core.seeds import Seed
from coursekit.lectures.lecture01_pseudorandom_numbers.figures import PAIR_LABELS
from coursekit.methods.lcg import LCG
from coursekit.teaching import style
from coursekit.teaching.explorer.controls import slider, whole_slider
from coursekit.teaching.explorer.frame import Explorer, Frame, Settings

LARGEST, STEPS = 256, 300
CYCLE: style.Role = style.ACCEPTED | {"markersize": 5}
LEAD_IN: style.Role = style.REJECTED | {"markersize": 8, "markeredgewidth": 2}
UNVISITED: style.Role = style.ACCEPTED | {"color": style.GREY, "markersize": 2.5}
SMALL_DOTS: style.Role = UNVISITED | {"color": style.GREEN}

TRIPLES, TILT = 3000, math.radians(15)
NORMAL = np.array([9, -6, 1])  # For three successive RANDU numbers, u @ NORMAL is a whole number.
CORNERS = np.array(list(np.ndindex(2, 2, 2)))
EDGES = np.array(
    [(p, q) for p in CORNERS for q in CORNERS if (q - p).sum() == abs(q - p).sum() == 1]
)


def lcg() -> "Congruential":
    """Explore a small congruential generator: its sequence, and the lattice of its pairs.

    Returns
    -------
    Explorer
        Its controls are ``a``, ``c``, ``m`` and ``seed``. Its readouts are the ``period``, the
        number of states in the ``lead_in``, and the ``widest_gap`` between parallel lines that
        hold every pair that the rule allows.

    Examples
    --------
    >>> lcg().set(a=13, c=0, m=31, seed=1).readout["period"]
    30
    """
    return Congruential(
        {
            "a": whole_slider("multiplier a", 1, LARGEST - 1, 19),
            "c": whole_slider("increment c", 0, LARGEST - 1, 1),
            "m": whole_slider("modulus m", 2, LARGEST, LARGEST),
            "seed": whole_slider("seed", 0, LARGEST - 1, 1),
        }
    )


def randu_planes(*, rng: Seed = None) -> "Planes":
    """Turn a cube of RANDU's triples, and one of numpy's, until RANDU's planes appear.

    Returns
    -------
    Explorer
        Its control is ``angle``, in degrees. Its readouts are the number of ``planes`` on which
        the triples lie, and how many ``degrees_from_edge_on`` they are.

    Examples
    --------
    >>> randu_planes(rng=0).set(angle=58).readout["planes"]
    15
    """
    return Planes({"angle": slider("angle in degrees", 0, 90, 25, step=0.5)}, rng)


@dataclass(frozen=True, kw_only=True)
class CongruentialFrame(Frame):
    u: Floats  # from the seed on
    lead_in: int
    distinct: int
    allowed: Floats  # every pair that the rule allows, as two rows


class Congruential(Explorer[CongruentialFrame]):
    random = False

    def compute(self, settings: Settings, rng: np.random.Generator) -> CongruentialFrame:
        a, c, m = settings["a"], settings["c"], settings["m"]
        # A plain loop, because LCG refuses the stuck settings that this is meant to show.
        x = [settings["seed"] % m]
        for _ in range(STEPS):
            x.append((a * x[-1] + c) % m)
        distinct = len(set(x))
        lead_in = x.index(x[distinct])
        period, every = distinct - lead_in, np.arange(m)
        return CongruentialFrame(
            readout={"period": period, "lead_in": lead_in, "widest_gap": _widest_gap(a, m)},
            note=_explain(period, x[-1], settings),
            broken=period == 1,
            u=np.array(x) / m,
            lead_in=lead_in,
            distinct=distinct,
            allowed=np.array([every, (a * every + c) % m]) / m,
        )

    def stage(self, figure: Figure, settings: Settings) -> None:
        left, right = figure.subplots(1, 2, width_ratios=[2, 1])
        unit = (-0.03, 1.03)
        left.set(title="The sequence", xlabel="step", ylabel="x / m", xlim=(-4, STEPS), ylim=unit)
        right.set(title="Successive pairs", xlim=unit, ylim=unit, aspect="equal", **PAIR_LABELS)
        roles = {"lead-in": LEAD_IN, "the cycle": CYCLE, "its repeats": SMALL_DOTS}
        style.legend(figure, roles | {"pairs never reached": UNVISITED})

    def draw(self, figure: Figure, frame: CongruentialFrame) -> None:
        left, right = figure.axes
        u, steps = frame.u, np.arange(STEPS + 1)
        left.plot(steps[frame.distinct :], u[frame.distinct :], **SMALL_DOTS)
        left.axvline(frame.distinct - 0.5, **style.GUIDE)
        right.plot(*frame.allowed, **UNVISITED)
        for part, look in (
            (steps[: frame.lead_in], LEAD_IN),
            (steps[frame.lead_in : frame.distinct], CYCLE),
        ):
            left.plot(part, u[part], **look)
            right.plot(u[part], u[part + 1], **look)


def _widest_gap(a: int, m: int) -> float:
    """If m divides h + a * k, all pairs lie on lines h u + k v = constant, 1 / |(h, k)| apart."""
    k = np.arange(1, m + 1)
    h = np.minimum(a * k % m, -a * k % m)
    return float(1 / np.hypot(h, k).min())


def _explain(period: int, last: int, settings: Settings) -> str:
    m = settings["m"]
    if period == 1:
        summary = f"Stuck: the state {last} leads to itself."
    elif period == m:
        summary = f"Full period: every one of the {m} states is visited, whatever the seed."
    elif period == m - 1 and settings["c"] % m == 0:
        summary = "Every state but 0 is visited, which is the best possible when c is 0."
    else:
        summary = f"The cycle holds only {period} of the {m} states."
    reduced = [f"{k} acts as {x % m}" for k, x in settings.items() if k != "m" and x >= m]
    return summary + (f" Modulo {m}, {', '.join(reduced)}." if reduced else "")


@dataclass(frozen=True, kw_only=True)
class PlanesFrame(Frame):
    clouds: tuple[Floats, Floats]
    edges: Floats


class Planes(Explorer[PlanesFrame]):
    size = (10.0, 4.6)

    def compute(self, settings: Settings, rng: np.random.Generator) -> PlanesFrame:
        randu = LCG.randu(2 * int(rng.integers(2**30)) + 1).random((TRIPLES, 3))
        turn = math.radians(settings["angle"])
        sight = np.array([math.cos(turn), math.sin(turn), math.tan(TILT)]) * math.cos(TILT)
        across = np.array([-math.sin(turn), math.cos(turn), 0])
        screen = np.column_stack([across, np.cross(sight, across)])

        def project(points: Array) -> Floats:
            return np.asarray((points - 0.5) @ screen)

        off = abs(math.degrees(math.asin(sight @ NORMAL / np.linalg.norm(NORMAL))))
        return PlanesFrame(
            readout={
                "planes": len(np.unique(np.rint(randu @ NORMAL))),
                "degrees_from_edge_on": round(off, 1),
            },
            note=(
                "Edge on. No RANDU triple ever falls in the gaps, however long it runs."
                if off < 2
                else "From here there is little to choose between them. Keep turning."
            ),
            broken=off < 2,
            clouds=(project(randu), project(rng.random((TRIPLES, 3)))),
            edges=project(EDGES),
        )

    def stage(self, figure: Figure, settings: Settings) -> None:
        for ax, name in zip(figure.subplots(1, 2), ["RANDU", "numpy's PCG64"], strict=True):
            ax.set(title=f"{name}: {TRIPLES:,} triples", aspect="equal")
            ax.set(xlim=(-0.75, 0.75), ylim=(-0.69, 0.69))
            ax.set_axis_off()

    def draw(self, figure: Figure, frame: PlanesFrame) -> None:
        # A NaN after each edge breaks the line, so that the cube is one line and quick to draw.
        outline = np.insert(frame.edges, 2, np.nan, axis=1).reshape(-1, 2)
        for ax, cloud in zip(figure.axes, frame.clouds, strict=True):
            ax.plot(*outline.T, **style.GUIDE)
            ax.plot(*cloud.T, **SMALL_DOTS)
