import math

import numpy as np
from scipy import stats
from support.answers import right, wrong

import coursekit as ck


@right("01.1")
def test_closed_form(a, c, m, seed, n):
    return np.array([(a**k * seed + c * (a**k - 1) // (a - 1)) % m for k in range(1, n + 1)])


def stored_in(dtype, a, c, m, seed, n):
    x = np.full(n + 1, seed, dtype=dtype)
    for i in range(n):
        x[i + 1] = (a * x[i] + c) % m
    return x


@wrong("01.1", says="should be 654583775")
def test_floats(a, c, m, seed, n):
    return stored_in(float, a, c, m, seed, n)[1:]


@wrong("01.1", says="outgrown")
def test_64_bit_integers(a, c, m, seed, n):
    return stored_in(np.int64, a, c, m, seed, n)[1:]


@wrong("01.1", says="starts with the seed")
def test_seed_included(a, c, m, seed, n):
    return stored_in(object, a, c, m, seed, n)[:-1]


@wrong("01.1", says="without dividing")
def test_scaled(a, c, m, seed, n):
    return stored_in(object, a, c, m, seed, n)[1:] / m


@wrong("01.2", says="`ck.LCG`")
def test_distinct_states_after_a_long_run(a, c, m, seed):
    return np.float64(len(set(ck.LCG(a, c, m, seed).jump(m).states(m))))


@wrong("01.2", says="lead-in too")
def test_all_distinct_states(a, c, m, seed):
    return len(set(stored_in(object, a, c, m, seed, m)))


@wrong("01.2", says="The period is 30")
def test_the_modulus(a, c, m, seed):
    return m


def radical(m):
    return math.prod(p for p in (2, 3, 5, 7, 101) if m % p == 0)


@right("01.3")
def test_search(m):
    return np.array([next(a for a in range(2, m) if ck.LCG(a, m - 1, m, 0).period() == m), m - 1])


@wrong("01.3", says="4 divides m but not a - 1")
def test_third_condition_forgotten(m):
    return radical(m) + 1, 1


@wrong("01.3", says="c shares the factor 3")
def test_common_factor(m):
    return 2 * radical(m) + 1, 3


@wrong("01.3", says="1 < a < m")
def test_counting(m):
    return 1, 1


@right("01.4")
def test_seed_lists(seed, workers, n):
    return [np.random.default_rng([i, seed]).random(n) for i in range(workers)]


@right("01.4")
def test_jumps(seed, workers, n):
    return [np.random.Generator(np.random.PCG64(seed).jumped(i)).random(n) for i in range(workers)]


@wrong("01.4", says="reappear")
def test_seed_plus_worker(seed, workers, n):
    return [np.random.default_rng(seed + i).random(n) for i in range(workers)]


@wrong("01.4", says="reappear")
def test_seed_times_worker(seed, workers, n):
    return [np.random.default_rng(seed * (i + 1)).random(n) for i in range(workers)]


@wrong("01.4", says="reappear")
def test_workers_a_thousand_seeds_apart(seed, workers, n):
    return [np.random.default_rng(seed + 1000 * i).random(n) for i in range(workers)]


@wrong("01.4", says="can't be repeated")
def test_no_seed(seed, workers, n):
    return np.random.default_rng().random((workers, n))


@wrong("01.4", says="are related")
def test_shifted_copies(seed, workers, n):
    rng = np.random.default_rng(seed)
    u = rng.random((workers, n))
    u[1] = (u[0] + 0.01 * u[1]) % 1
    return u


def fractions(u):
    return u.reshape(-1, 3) @ [9, -6, 1] % 1


@right("01.5")
def test_distance_from_one_plane(u):
    return 2 * min(fractions(u)[0], 1 - fractions(u)[0])


@wrong("01.5", says="No general test")
def test_one_dimension(u):
    return stats.kstest(u, "uniform").pvalue


@wrong("01.5", says="A valid one")
def test_always_guilty(u):
    return 0


@wrong("01.5", says="A valid one")
def test_a_statistic_for_a_p_value(u):
    return fractions(u).mean() / 2


@right("01.2")
def test_states_that_still_come_after_a_long_run(a, c, m, seed):
    return np.float64(len(set(stored_in(object, a, c, m, seed, 2 * m)[m:])))


@wrong("01.4", says="reappear")
def test_a_thousand_workers_to_a_seed(seed, workers, n):
    return [np.random.default_rng(1000 * seed + i).random(n) for i in range(workers)]
