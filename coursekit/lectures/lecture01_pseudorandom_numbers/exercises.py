"""Checks for the exercises on pseudorandom numbers."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from scipy import stats

from coursekit.core.arrays import Floats
from coursekit.methods.lcg import LCG
from coursekit.numerics.modular import prime_factors
from coursekit.teaching.checker.attempt import Attempt
from coursekit.teaching.checker.complaints import named, near, require
from coursekit.teaching.checker.registry import exercise
from coursekit.teaching.checker.returned import number, parts


def _whole(value: Any, name: str) -> int:
    """Read a whole number without passing it through a float, which would lose digits."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    if isinstance(value, Integral):
        return int(value)
    whole = number(value, name)
    require(whole.is_integer(), f"Expected a whole number for {name}, not {whole:g}.")
    return int(whole)


def _states_held_as(kind: Any, a: int, c: int, m: int, seed: int, n: int) -> Floats:
    x = kind(seed)
    return np.array([x := (a * x + c) % m for _ in range(n)], dtype=float)


@exercise("01.1", "lcg_states(a, c, m, seed, n)", without="ck.*")
def lcg_states(attempt: Attempt) -> str:
    """Hints:
    1. Keep the state in a variable. Each time round the loop, update it and then store it.
    2. numpy's integers and all floats have room for only so many digits. Python's own integers have
       no limit, so do the arithmetic with those, and collect the states in a list.
    """
    for a, c, m, seed, n in [
        (13, 0, 31, 1, 40),
        (21, 7, 100, 42, 25),
        (1103515245, 12345, 2**30, 0, 50),
        (25214903917, 11, 10**15 + 37, 2024, 60),
    ]:
        attempt.case = f"With a={a}, c={c}, m={m}, seed={seed} and n={n}"
        yours, right = attempt.array(n, a, c, m, seed, n), LCG(a, c, m, seed).states(n)
        outgrown = "a * x has outgrown {}. Use Python's own integers."
        mistakes = {
            "Your list starts with the seed. Start with the state after it.": [seed, *right[:-1]],
            "Return the states, without dividing by m.": right / m,
            outgrown.format("a float"): _states_held_as(float, a, c, m, seed, n),
            outgrown.format("numpy's integers"): _states_held_as(np.int64, a, c, m, seed, n),
        }
        i = int(np.argmax(yours != right))
        require(
            yours[i] == right[i],
            f"State number {i + 1} should be {right[i]}, and yours is {yours[i]:.16g}.",
            named(mistakes, near(yours)),
        )
    return "Every state is exact, even where a * x needs more than 64 bits."


@exercise("01.2", "cycle_length(a, c, m, seed)", without="ck.*")
def cycle_length(attempt: Attempt) -> str:
    """Hints:
    1. Try a=2, c=0, m=24 from the seed 1 by hand. Does the seed ever come back?
    2. Keep a dictionary from each state to the step at which you first saw it. When a state turns
       up again, subtract.
    """
    for a, c, m, seed in [
        (13, 0, 31, 1),
        (3, 2, 4, 1),
        (5, 3, 64, 9),
        (2, 0, 24, 1),
        (6, 1, 1000, 7),
        (10, 3, 9856, 5),
        (7, 4, 90, 6),
        (3, 0, 100, 25),
    ]:
        attempt.case = f"With a={a}, c={c}, m={m} and seed={seed}"
        generator = LCG(a, c, m, seed)
        right, distinct = generator.period(), len({seed, *generator.states(m).tolist()})
        yours = _whole(attempt.call(a, c, m, seed), "the period")
        advice = "You have counted the lead-in too." * (yours == distinct)
        require(yours == right, f"The period is {right}, and you returned {yours}.", advice)
    return "All eight periods are right, three of them after a lead-in."


@exercise("01.3", "full_period(m)")
def full_period(attempt: Attempt) -> str:
    """Hints:
    1. By Hull and Dobell, a - 1 must be a multiple of every prime that divides m, and of 4 if 4
       divides m. What is the simplest c that shares no factor with m?
    2. Find the primes by trying 2, 3, 4, ... in turn, dividing each out of m as often as it goes.
       Multiply them together, double the product if 4 divides m, and add 1.
    """
    for m in (81, 24, 256, 1000, 2 * 3**2 * 7, 2**2 * 3**3 * 101, 10**12):
        attempt.case = f"With m={m}"
        first, second = parts(attempt.call(m), "a", "c")
        a, c = _whole(first, "a"), _whole(second, "c")
        require(1 < a < m and 0 <= c < m, f"You need 1 < a < m and 0 <= c < m, not a={a}, c={c}.")
        period = LCG(a, c, m, seed=1).period()
        faults = [f"c shares the factor {math.gcd(c, m)} with m"] * (math.gcd(c, m) > 1)
        for p in sorted(prime_factors(m) | {4}):
            faults += [f"{p} divides m but not a - 1"] * (m % p == 0 and (a - 1) % p != 0)
        require(
            period == m,
            f"From the seed 1, a={a} and c={c} have period {period:,}: {', and '.join(faults)}.",
        )
    return "Each of your seven generators visits every state, the last of them all 10^12."


@exercise("01.4", "streams(seed, workers, n)")
def streams(attempt: Attempt) -> str:
    """Hints:
    1. Which seeds do the workers get when `seed` is 1? And when it is 2?
    2. `np.random.default_rng(seed).spawn(workers)` gives generators that depend on both the seed
       and the worker's number, and never on their sum.
    """
    start = int(attempt.rng.integers(10**5, 10**6))
    for workers, n in (3, attempt.size(1500, 150)), (attempt.size(1100, 110), 4):
        # Later seeds catch the recipes that add or multiply to make a worker's seed.
        seeds = [start + step for step in (0, 1, 2, 3, 100, 1000, 10_000)] + [2 * start, 0, 1]
        attempt.case = f"With {workers} workers"
        runs = np.array([attempt.array((workers, n), seed, workers, n) for seed in seeds])
        require(
            np.array_equal(runs[0], attempt.array((workers, n), start, workers, n)),
            "Two calls with the same seed gave different numbers, so the study can't be repeated.",
        )
        rows = runs.reshape(-1, n)
        names = [f"worker {i} under seed {seed}" for seed in seeds for i in range(workers)]
        ordered = np.sort(rows.ravel())
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        owners = np.flatnonzero(np.isin(rows, repeated).mean(axis=1) > 0.5)
        if len(owners):
            twins = owners[np.isin(rows[owners], rows[owners[0]]).mean(axis=1) > 0.4]
            require(
                len(twins) < 2, f"The numbers of {names[twins[0]]} reappear for {names[twins[-1]]}."
            )
        attempt.follows(rows.ravel(), stats.uniform())
        # Related streams, such as one that is twice another modulo 1, crowd into a few cells.
        cells = (5 * runs[:, :-1:2]).astype(int) * 5 + (5 * runs[:, 1::2]).astype(int)
        counts = np.bincount(cells.ravel(), minlength=25)
        require(
            not attempt.rejects(stats.chisquare(counts).pvalue),
            "Each worker's numbers are uniform, but those of neighbouring workers are related.",
        )
    return "Your streams can be repeated, and share nothing between workers or between seeds."


@exercise("01.5", "catch_randu(u)")
def catch_randu(attempt: Attempt) -> str:
    """Hints:
    1. For three successive RANDU numbers, 9 u1 - 6 u2 + u3 is a whole number. For independent
       uniforms, what is the distribution of its fractional part?
    2. It is uniform, because u3 alone spreads it evenly. So take the 30 non-overlapping triples,
       and give their fractional parts to `stats.kstest`.
    """

    def p_value(u: np.ndarray) -> float:
        p = attempt.number(u)
        require(0 <= p <= 1, f"A p-value lies between 0 and 1, and you returned {p:g}.")
        return p

    attempt.case = "With 90 numbers from RANDU"
    for seed in 2 * attempt.rng.integers(2**30, size=20) + 1:
        p = p_value(LCG.randu(seed).random(90))
        require(
            p < 1e-6,
            f"Your p-value is {p:.2g}, and should be below 1e-6. No general test can manage with "
            "so few numbers: use what you know about RANDU.",
        )
    attempt.case = "With 90 numbers from a good generator"
    good = np.array([p_value(attempt.rng.random(90)) for _ in range(attempt.size(2000, 100))])
    for level in (1e-6, 0.01, 0.1, 0.5, 0.9):
        alarms = int(np.sum(good <= level))
        require(
            not attempt.rejects(stats.binom.sf(alarms - 1, len(good), level)),
            f"Your p-value was at most {level:g} in {alarms} of {len(good)} trials. A valid one "
            f"is that small with chance at most {level:g}.",
        )
    return "Your test caught RANDU 20 times in 20, and is fair to a good generator."
