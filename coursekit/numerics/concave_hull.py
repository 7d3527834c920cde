"""The envelope that the chords of a concave log density make (lecture 16)."""

import numpy as np
from scipy import special

from coursekit.core.arrays import Array, Floats


class Hull:
    """Straight lines above and below a concave function, from its values at a few nodes.

    A chord lies below the function between its two nodes, and above it everywhere else. So each
    gap between nodes is covered by the chords of the gaps on either side, extended.

    ``values`` is the log density at three or more increasing ``nodes``. The density is zero
    outside ``lower`` and ``upper``, which are finite.
    """

    def __init__(self, nodes: Floats, values: Floats, lower: float, upper: float) -> None:
        self.nodes, self.values, self.lower, self.upper = nodes, values, lower, upper
        gaps = np.diff(nodes)
        gradients = np.diff(values) / gaps
        # How far along each gap the line from the left gives way to the line from the right.
        # Both lie above the function, so where they are parallel any place will do.
        fall, bend = gradients[1:-1] - gradients[2:], gradients[:-2] - gradients[2:]
        share = np.divide(fall, bend, out=np.zeros_like(fall), where=bend > 0).clip(0, 1)
        crossings = np.minimum(nodes[:-1] + gaps * np.concatenate([[0], share, [1]]), nodes[1:])
        # Each node has a piece on its left and one on its right. Those that have no chord to
        # extend, just inside the outermost nodes, have no width either.
        self._edges = np.append(np.column_stack([np.append(lower, crossings), nodes]), upper)
        self._gradients = np.ravel([np.append(gradients, 0), np.append(0, gradients)], order="F")
        self._widths = np.diff(self._edges)
        self._drops = abs(self._gradients) * self._widths
        self._high_ends = np.where(self._gradients > 0, self._edges[1:], self._edges[:-1])
        tops = self._line(np.arange(len(self._gradients)), self._high_ends)
        with np.errstate(divide="ignore"):
            log_areas = tops + np.log(self._widths * special.exprel(-self._drops))
        totals = np.cumsum(np.exp(log_areas - log_areas.max()))
        self._cumulative = totals / totals[-1]
        #: The log of the area under the envelope, ``exp(above(x))``.
        self.log_area = float(log_areas.max() + np.log(totals[-1]))

    def above(self, x: Floats) -> Floats:
        """The log of the envelope, at points within the limits."""
        piece = np.searchsorted(self._edges, x, side="right") - 1
        return self._line(piece.clip(0, len(self._gradients) - 1), x)

    def below(self, x: Floats) -> Floats:
        """The log of the squeeze: the chords themselves, and ``-inf`` beyond the nodes."""
        return np.interp(x, self.nodes, self.values, left=-np.inf, right=-np.inf)

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Choose pieces in proportion to their areas, and invert an exponential within each."""
        u, v = rng.random((2, n))
        piece = np.searchsorted(self._cumulative, u, side="right")
        drop = np.maximum(self._drops[piece], 1e-100)  # A flat piece is the limit of a gentle one.
        distance = -np.log1p(v * np.expm1(-drop)) / drop * self._widths[piece]
        x = self._high_ends[piece] + np.where(self._gradients[piece] > 0, -distance, distance)
        return x.clip(self.lower, self.upper)

    def refined(self, points: Floats, new_values: Floats) -> "Hull":
        """Return the tighter hull that also has nodes at ``points``."""
        nodes, values = self.nodes, self.values
        for x, value in zip(points, new_values, strict=True):
            i = int(np.searchsorted(nodes, x))
            near = np.clip(i, 1, len(nodes) - 1)
            # The gradient of a very short chord is mostly rounding error.
            if abs(nodes - x).min() > (nodes[near] - nodes[near - 1]) / 1000:
                nodes, values = np.insert(nodes, i, x), np.insert(values, i, value)
        return self if nodes is self.nodes else Hull(nodes, values, self.lower, self.upper)

    def _line(self, piece: Array, x: Floats) -> Floats:
        return self.values[piece // 2] + self._gradients[piece] * (x - self.nodes[piece // 2])
