"""Learn a random walk's size and shape during warm-up.

A chain whose proposal keeps changing need not have the right stationary distribution, so the
walk is frozen before any draw is kept.
"""

import math
from typing import TypeAlias

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.numerics.base_proposal import BaseProposal

_SCOUTING, _SHAPING = 0.25, 0.85  # the shares of warm-up by which the first two stages end
_GAIN = 0.3
_MEMORY = 2**21  # numbers of history, at most
_LARGEST_FIT = 30  # A quadratic in more coordinates has too many coefficients.

#: What one step tried: the points x, their proposals y, log f(y), and the log ratios.
Trial: TypeAlias = tuple[Floats, Floats, Floats, Floats]


class RandomWalkTuner(BaseProposal):
    """The proposal for warm-up: a random walk that learns from each trial that it is shown.

    A step grows after an acceptance and shrinks after a rejection, until the acceptance rate is
    the one that suits a normal target: 0.44 in one dimension, falling to 0.234 in many.

    1. Scouting. One coordinate moves at a time, so that each finds its own scale.
    2. Shaping. All move at once, with a covariance that is renewed now and then from the later
       half of the history. Each chain has its own size, since one far away needs long strides.
    3. Settling. The shape is fixed, and the chains agree on one size.
    """

    def __init__(self, widths: Floats, chains: int, warmup: int, fixed_target: bool = True) -> None:
        d = len(widths)
        self._fit = fixed_target and d <= _LARGEST_FIT
        self._goal = 0.234 + 0.206 / d
        self._factor = np.diag(widths)
        self._log_size = np.full((chains, 1), math.log(2.38 / math.sqrt(d)))
        self._steps, self._shaping = 0, int(_SHAPING * warmup)
        self._scouting = min(int(_SCOUTING * warmup), 30 * d)
        self._log_widths = np.tile(np.log(2.38 * widths), (chains, 1))
        self._renew_at = self._scouting + 20
        self._stride = 1 + self._shaping * chains * d // _MEMORY
        self._history: list[Trial] = []

    def propose(self, x: Floats, rng: np.random.Generator) -> Floats:
        z = rng.standard_normal((len(x), len(self._factor)))
        if self._steps < self._scouting:
            z *= np.arange(len(self._factor)) == self._steps % len(self._factor)
            return x + (np.exp(self._log_widths) * z).reshape(x.shape)
        return x + (np.exp(self._log_size) * (z @ self._factor.T)).reshape(x.shape)

    def learn(self, trial: Trial) -> None:
        """Take in one step of warm-up."""
        self._steps += 1
        *_, log_ratio = trial
        chance = np.exp(np.minimum(log_ratio, 0))
        if self._steps <= self._scouting:
            self._scout(chance)
            return
        surplus = chance - self._goal
        if self._steps > self._shaping:
            gain = 2 / (self._steps - self._shaping + 6)
            self._log_size += gain * surplus.sum() / len(surplus)
            return
        self._log_size += _GAIN * surplus[:, np.newaxis]
        if self._steps % self._stride == 0:
            self._history.append(trial)
        if self._steps in (self._renew_at, self._shaping):
            self._renew_at = self._steps + 10 + (self._steps - self._scouting) // 4
            if len(self._factor) > 1 and len(self._history) >= 10:
                self._reshape()
        if self._steps % 64 == 0:  # On a flat target the size would grow until it overflowed.
            self._log_size = self._log_size.clip(-100, 100)
        if self._steps == self._shaping:
            self._log_size[:] = np.median(self._log_size)

    def factor(self) -> Floats:
        """A factor A of the step's covariance A A', as it now stands."""
        return math.exp(np.median(self._log_size)) * self._factor

    def _scout(self, chance: Floats) -> None:
        d = len(self._factor)
        gain = 2 if self._steps < 0.6 * self._scouting else 0.7
        self._log_widths[:, (self._steps - 1) % d] += gain * (chance - 0.44)
        if self._steps == self._scouting:
            self._factor = np.diag(np.exp(np.median(self._log_widths, axis=0)) / 2.38)

    def _reshape(self) -> None:
        recent = self._history[len(self._history) // 2 :]
        chains, d = self._log_widths.shape
        spaced = recent[:: max(1, min(len(recent) // 10, len(recent) * chains // (500 * d)))]
        x, y, log_fy, _ = (np.array(part) for part in zip(*spaced, strict=True))
        # In units of the present step, the matrices stay well conditioned on the thinnest ridge.
        inverse = np.linalg.inv(self._factor).T
        found = _from_curvature(y.reshape(-1, chains, d) @ inverse, log_fy) if self._fit else None
        log_variances, axes = found or _from_spread(x.reshape(-1, chains, d) @ inverse)
        # Only the shape changes. The volume is left to the acceptance rate.
        stretches = np.exp((log_variances - log_variances.mean()) / 2)
        # The axes' signs and order are arbitrary, and differ between computers. Turning back by
        # axes.T cancels them, so that one seed gives one run.
        self._factor = self._factor @ (axes * stretches) @ axes.T


def _from_spread(z: Floats) -> tuple[Floats, Floats]:
    """The log variances and axes of the ``(step, chain, coordinate)`` points visited."""
    d = z.shape[2]
    # Each chain is centred by itself: the gap between two modes says nothing about either.
    deviations = (z - z.mean(axis=0)).reshape(-1, d)
    variances, axes = np.linalg.eigh(deviations.T @ deviations)
    moves = np.count_nonzero(np.diff(z[..., 0], axis=0))
    if moves <= d or not variances[-1] > 0:
        return np.zeros(d), np.eye(d)
    trust = moves / (moves + d**2)  # A few moves make any target look like a ridge.
    return trust * np.log(np.maximum(variances / variances[-1], 1e-8)), axes


def _from_curvature(z: Floats, log_fy: Floats) -> tuple[Floats, Floats] | None:
    """The same from a quadratic fitted to the log density, or None unless it fits closely.

    A walk takes very long to cover a thin ridge, but the log densities that it has computed,
    at rejected proposals too, reveal the whole shape of a nearly normal target.
    """
    d = z.shape[2]
    i, j = np.triu_indices(d)
    inside = np.isfinite(log_fy)
    if inside.mean() < 0.9 or inside.sum() < 2 * (len(i) + d + 1):
        return None
    points, y = z[inside] - z[inside].mean(axis=0), log_fy[inside] - log_fy[inside].mean()
    sd = points.std(axis=0)
    if not (sd > 0).all() or not abs(y).max() < 1e100:
        return None
    stride = max(1, len(y) // (20 * (len(i) + d + 1)))
    points, y = points[::stride] / sd, y[::stride]
    terms = np.column_stack([points[:, i] * points[:, j], points, np.ones(len(y))])
    coefficients = np.linalg.lstsq(terms, y)[0]
    spreads = np.ma.masked_invalid(log_fy).std(axis=0).filled(np.nan)  # one for each chain
    if not np.std(y - terms @ coefficients) < 0.2 * np.nanmedian(spreads):
        return None
    upper = np.zeros((d, d))
    upper[i, j] = coefficients[: len(i)]
    precisions, axes = np.linalg.eigh(-(upper + upper.T) / np.outer(sd, sd))
    if not precisions[0] > 1e-12 * precisions[-1] > 0:
        return None
    return -np.log(precisions), axes
