"""Take an independence sampler's steps in batches, since its proposals can all be made ahead."""

from typing import Any

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.core.blocks import block_sizes
from coursekit.numerics.log_density import Target
from coursekit.numerics.mcmc_loop import Run

_BATCH = 2**12  # points at a time; each may cost the log density a whole row of data


def independence_steps(
    log_f: Target, g: Any, x: Floats, run: Run, log_weights: list[Floats], rng: np.random.Generator
) -> None:
    """Record a whole run from the rows ``x``, accepting y when U < w(y) / w(x), for w = f / g.

    The first batches of log w(y) are added to ``log_weights``, to be judged afterwards.
    """
    chains, d = x.shape
    log_wx = log_f(x) - g.logpdf(x)
    # A function of single points gains little from long batches, and an interrupt would lose one.
    length = max(1, (_BATCH if log_f.vectorized else 128) // chains)
    for steps in block_sizes(run.warmup + run.n, length):
        y = g.propose(np.empty((steps * chains, d)), rng)
        log_wy = (log_f(y) - g.logpdf(y)).reshape(steps, chains)
        if len(log_weights) * length * chains < 16 * _BATCH:
            log_weights.append(log_wy.ravel())
        thresholds = log_wy + rng.standard_exponential((steps, chains))  # log(w(y) / U)
        accepted = np.empty((steps, chains), dtype=bool)
        for threshold, new, flags in zip(thresholds, log_wy, accepted, strict=True):
            np.copyto(log_wx, new, where=np.less(log_wx, threshold, out=flags))
        # Each chain stands on the latest proposal that it accepted, or else where it began.
        latest = np.maximum.accumulate(accepted * np.arange(1, steps + 1)[:, np.newaxis])
        path = np.vstack([x, y]).take(latest * chains + np.arange(chains), axis=0)
        for x, flags in zip(path, accepted, strict=True):
            run.record(x, flags)
