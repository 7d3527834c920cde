"""How often do the 95% intervals cover, and how often is there a warning?

Run it as ``python benchmarks/honesty.py``. Each problem is solved under seeds 0 to 999.
"""

import math
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

import coursekit as ck

RUNS, N = 1000, 10_000
Z, U, X = stats.norm(), stats.uniform(), stats.expon()
ROOT_E = math.exp(0.5)
BELL = ck.Density(logpdf=lambda x: -(x**2) / 2)


def chain(sampler: Callable[..., ck.Chains], *gradient: object, rng: int, n: int) -> ck.Estimate:
    options = {"chains": 16, "warmup": 200, "vectorized": True, "rng": rng}
    run = sampler(lambda x: -(x**2) / 2, *gradient, 0.0, n, **options)
    return run.estimate(lambda draws: draws["x"] ** 2)


PROBLEMS: dict[str, tuple[float, Callable[[int], ck.Estimate]]] = {
    "plain, E exp(Z)": (ROOT_E, lambda s: ck.expectation(np.exp, Z, N, rng=s)),
    "importance, P(Z > 4) from N(4, 1)": (
        Z.sf(4),
        lambda s: ck.importance(lambda z: z > 4, Z, stats.norm(4), N, rng=s),
    ),
    "self-normalised, E Z² from t(3)": (
        1,
        lambda s: ck.importance(np.square, BELL, stats.t(3), N, rng=s),
    ),
    "tilted, 10 exponentials over 60": (
        stats.gamma(10).sf(60),
        lambda s: ck.tail_probability(X, 60, N, terms=10, rng=s),
    ),
    "Neyman with a pilot, E exp(Z)": (
        ROOT_E,
        lambda s: ck.stratified(np.exp, Z, N, allocation="neyman", rng=s),
    ),
    "antithetic, E exp(U)": (math.e - 1, lambda s: ck.antithetic(np.exp, U, N, rng=s)),
    "control variate, E exp(U)": (
        math.e - 1,
        lambda s: ck.control_variates(np.exp, U, N, controls=lambda u: u, means=0.5, rng=s),
    ),
    "Sobol', E exp(sum of 5 uniforms)": (
        (math.e - 1) ** 5,
        lambda s: ck.quasi_monte_carlo(lambda u: np.exp(u.sum(axis=1)), [U] * 5, N, rng=s),
    ),
    "Metropolis, E Z²": (1, lambda s: chain(ck.metropolis, rng=s, n=N // 16)),
    "Hamiltonian, E Z²": (1, lambda s: chain(ck.hmc, np.negative, rng=s, n=N // 16)),
    "*skewed:* proportional, E exp(Z), n = 1,000": (
        ROOT_E,
        lambda s: ck.stratified(np.exp, Z, 1000, rng=s),
    ),
    "*skewed:* Sobol', E exp(Z)": (ROOT_E, lambda s: ck.quasi_monte_carlo(np.exp, Z, N, rng=s)),
    "*infinite variance:* E U^−0.6": (
        2.5,
        lambda s: ck.expectation(lambda u: u**-0.6, U, N, rng=s),
    ),
    "*infinite variance:* E U^−0.9": (10, lambda s: ck.expectation(lambda u: u**-0.9, U, N, rng=s)),
    "*infinite variance:* E X from rate 10": (
        1,
        lambda s: ck.importance(lambda x: x, X, stats.expon(scale=0.1), N, rng=s),
    ),
}


def row(name: str) -> str:
    truth, solve = PROBLEMS[name]
    with warnings.catch_warnings(action="ignore", category=ck.ReliabilityWarning):
        estimates = [solve(seed) for seed in range(RUNS)]
    covers = np.array([e.ci()[0] <= truth <= e.ci()[1] for e in estimates])
    warned = np.array([bool(e.warnings) for e in estimates])
    shares = (covers.mean(), warned.mean(), np.mean(~covers & ~warned))
    return " | ".join(["", name, *(f"{share:.1%}" for share in shares), ""]).strip()


if __name__ == "__main__":
    print("| problem | covers | warns | misses in silence |\n| --- | ---: | ---: | ---: |")
    with ProcessPoolExecutor() as pool:
        print(*pool.map(row, PROBLEMS), sep="\n")
