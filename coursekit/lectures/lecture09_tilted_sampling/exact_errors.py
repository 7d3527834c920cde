"""The true error of each proposal for a tail event, which one short run could not reveal."""

import math
from typing import Any

import numpy as np
from scipy import special

from coursekit.core.arrays import Array, Floats
from coursekit.core.seeds import Seed, generator
from coursekit.core.user_functions import evaluate
from coursekit.distributions.base import Distribution
from coursekit.distributions.tail_events import TailEvent
from coursekit.methods.inverse_cdf import quantile
from coursekit.teaching.series import midpoints

_FEWEST = 2000


class Reference:
    """A large sample at the rule's tilt, reweighted to give the error of any other proposal."""

    def __init__(self, event: TailEvent, h: Any, with_terms: bool, rng: Seed) -> None:
        tilts, terms, rng = event.tilts, event.terms, generator(rng)
        self._event, self._h, self.rule = event, h, tilts.solve(event.level / terms, terms)
        if terms == 1:  # Evenly spaced quantiles make every average a quadrature.
            x = quantile(tilts.member(self.rule), midpoints(40_000))[:, None]
        elif with_terms:
            rows = max(_FEWEST, 600_000 // terms)
            x = tilts.member(self.rule).draw(rows * terms, rng).reshape(rows, terms)
        if terms == 1 or with_terms:
            sums = (x - tilts.loc).sum(axis=1) / tilts.scale
        else:
            size = int(np.clip(2_000_000 // tilts.work(terms), _FEWEST, 100_000))
            sums = tilts.draw_sums(self.rule, terms, size, rng)
        logs, signs = self.scores(sums, self.rule)
        self.log_truth, self.sign = special.logsumexp(logs, b=signs / len(sums), return_sign=True)
        if not math.isfinite(self.log_truth):
            raise ValueError("Even at the rule's tilt every draw scored 0. Check a, and h.")
        used = logs > -np.inf
        self._sums = sums[used]
        # The second moment of any proposal g is the sum of exp(parts) times f/g.
        self._parts = 2 * (logs[used] - self.log_truth) - math.log(len(sums))
        self._parts -= event.log_weights(self._sums, self.rule)
        if with_terms:
            self._x = x[used]
            self._log_f = _row_logs(tilts.member(0), self._x)

    def scores(self, sums: Array, s: float) -> tuple[Floats, Floats]:
        """The log size and the sign of each sum's score, if it was drawn with the tilt ``s``."""
        event, values = self._event, self._event.hits(sums).astype(float)
        if self._h is not None:
            totals = event.terms * event.tilts.loc + event.tilts.scale * sums[values > 0]
            values[values > 0] = evaluate(self._h, totals)
        with np.errstate(divide="ignore"):
            return np.log(abs(values)) + event.log_weights(sums, s), np.sign(values)

    def tilt_sd(self, s: float) -> float:
        """The relative standard deviation of one draw with the tilt ``s``."""
        return self._sd(self._event.log_weights(self._sums, s))

    def rival_sd(self, g: Distribution) -> float:
        """The same when each term is drawn from ``g``."""
        return self._sd(self._log_f - _row_logs(g, self._x))

    def _sd(self, log_weights: Floats) -> float:
        log_square = max(float(special.logsumexp(self._parts + log_weights)), 0)
        with np.errstate(over="ignore"):
            return float(np.exp(log_square / 2) * math.sqrt(-math.expm1(-log_square)))


def _row_logs(dist: Distribution, x: Array) -> Floats:
    return dist.probe(x.ravel()).reshape(x.shape).sum(axis=1)
