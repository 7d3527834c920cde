"""A million draws by each method, against the usual way of getting them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.stats.sampling import NumericalInversePolynomial

import coursekit as ck
from benchmarks import report
from benchmarks.timing import Check, Job, race, require
from coursekit import testing

A, M = 16807, 2**31 - 1


@dataclass(frozen=True)
class Contest:
    job: str
    peer: str
    goal: float | None
    ours: Job
    theirs: Job
    check: Check


def follows(dist, n: int) -> Check:
    def check(draws):
        require(len(draws) == n, f"There are {len(draws):,} draws, not {n:,}.")
        testing.assert_follows(draws, dist)

    return check


def park_miller(n: int) -> Contest:
    def loop(seed):
        states, x, a, m = [], seed, A, M
        for _ in range(n):
            x = a * x % m
            states.append(x)
        return states

    def check(states):
        x = np.asarray(states, dtype=np.int64)
        right = len(x) == n and x.all() and (x[1:] == A * x[:-1] % M).all()
        require(right, "These are not the states of the Park-Miller generator.")

    return Contest(
        "states of the Park–Miller generator",
        "a Python loop",
        20,
        lambda seed: ck.LCG.minstd(seed).states(n),
        loop,
        check,
    )


def normal_tail(n: int) -> Contest:
    return Contest(
        "normals beyond 2.5",
        "`truncnorm.rvs`",
        5,
        lambda seed: ck.truncate(stats.norm(), lower=2.5).rvs(n, rng=seed),
        lambda seed: stats.truncnorm.rvs(
            2.5, np.inf, size=n, random_state=np.random.default_rng(seed)
        ),
        follows(stats.truncnorm(2.5, np.inf), n),
    )


def gamma_density(x):
    return x**1.5 * np.exp(-x)


def gamma(n: int) -> Contest:
    return Contest(
        "Gamma(2.5) by inversion, from the density",
        "`gamma.ppf`",
        8,
        lambda seed: ck.inverse_transform(
            ck.Density(gamma_density, support=(0, np.inf)), n, rng=seed
        ),
        lambda seed: stats.gamma.ppf(np.random.default_rng(seed).random(n), 2.5),
        follows(stats.gamma(2.5), n),
    )


def gamma_by_unuran(n: int) -> Contest:
    class Gamma:
        pdf = staticmethod(gamma_density)

    def polynomial(seed):
        with np.errstate(invalid="ignore"):  # It asks for the density at infinity.
            inverse = NumericalInversePolynomial(Gamma(), center=1.5, domain=(0, np.inf))
        return inverse.ppf(np.random.default_rng(seed).random(n))

    same = gamma(n)
    peer = "scipy's `NumericalInversePolynomial`"
    return Contest("the same", peer, None, same.ours, polynomial, same.check)


def gamma_by_numpy(n: int) -> Contest:
    def special(seed):
        return np.random.default_rng(seed).gamma(2.5, size=n)

    same = gamma(n)
    return Contest("the same", "`Generator.gamma`", None, same.ours, special, same.check)


def weighted(n: int) -> Contest:
    values, weights = np.arange(1000), np.random.default_rng(0).dirichlet(np.ones(1000))
    return Contest(
        "draws from 1,000 weights",
        "`Generator.choice`",
        2,
        lambda seed: ck.Discrete(values, weights).rvs(n, rng=seed),
        lambda seed: np.random.default_rng(seed).choice(len(values), n, p=weights),
        follows(stats.rv_discrete(values=(values, weights)), n),
    )


def half_normal(n: int) -> Contest:
    f, g, bound = stats.halfnorm(), stats.expon(), math.sqrt(2 * math.e / math.pi)

    def one_pass(seed):
        # It is told M, and proposes just enough: six standard deviations more than the mean.
        rng = np.random.default_rng(seed)
        size = round(n * bound + 6 * math.sqrt(n * bound * (bound - 1)))
        y = g.rvs(size, random_state=rng)
        return y[rng.random(size) * bound * g.pdf(y) < f.pdf(y)][:n]

    return Contest(
        "half-normals by rejection, with the search for M",
        "one vectorised pass, given M",
        1,
        lambda seed: ck.accept_reject(f, g, n, rng=seed).samples,
        one_pass,
        follows(f, n),
    )


CONTESTS = [park_miller, normal_tail, gamma, gamma_by_unuran, gamma_by_numpy, weighted, half_normal]


def run(quick: bool) -> str:
    rows = []
    for contest in (make(10**6) for make in CONTESTS):
        ours, theirs = race([contest.ours, contest.theirs], contest.check, 1 if quick else 3)
        cells = [contest.job, contest.peer, report.duration(ours), report.duration(theirs)]
        rows.append(cells + report.against(theirs / ours, contest.goal))
    header = ["a million", "peer", "course's time", "peer's time", "lead", "goal", "met"]
    return report.table(header, rows)
