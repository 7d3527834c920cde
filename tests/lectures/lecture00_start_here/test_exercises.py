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
