import random

import numpy as np
from support.answers import right, wrong


@right("00.1")
def test_from_the_table_of_totals(n, rng):
    totals = np.arange(2, 13)
    return rng.choice(totals, size=n, p=(6 - abs(totals - 7)) / 36)


@wrong("00.1", says="upper limit")
def test_no_sixes(n, rng):
    return rng.integers(1, 6, n) + rng.integers(1, 6, n)


@wrong("00.1", says="Roll two")
def test_one_die_doubled(n, rng):
    return 2 * rng.integers(1, 7, n)


@wrong("00.1", says="equally likely")
def test_flat_totals(n, rng):
    return rng.integers(2, 13, n)


@wrong("00.1", says="same numbers on every call")
def test_a_legacy_seed_inside(n, rng):
    np.random.seed(42)
    return np.random.randint(1, 7, n) + np.random.randint(1, 7, n)


@right("00.1")
def test_legacy_numpy(n, rng):
    return np.random.randint(1, 7, n) + np.random.randint(1, 7, n)


@right("00.1")
def test_pythons_own_generator(n, rng):
    return [random.randint(1, 6) + random.randint(1, 6) for _ in range(n)]


@wrong("00.1", says="With `n` equal to")
def test_n_ignored(n, rng):
    return rng.integers(1, 7, (40_000, 2)).sum(axis=1)


@wrong("00.1", says="come round again")
def test_a_short_sample_repeated(n, rng):
    return np.resize(rng.integers(1, 7, (n // 2, 2)).sum(axis=1), n)
