import numpy as np
from scipy.stats import qmc
from support.answers import right, wrong


@wrong("15.1", says="`qmc.LatinHypercube.random`")
def test_scipy(n, d, rng):
    return qmc.LatinHypercube(d, rng=rng).random(n)


@wrong("15.1", says="exactly one value")
def test_random_points(n, d, rng):
    return rng.random((n, d))


@wrong("15.1", says="Shuffle each column")
def test_one_permutation(n, d, rng):
    return (rng.permutation(n)[:, None] + rng.random((n, d))) / n


@wrong("15.1", says="Midpoints")
def test_midpoints(n, d, rng):
    return (rng.random((n, d)).argsort(axis=0) + 0.5) / n


@wrong("15.1", says="separate uniform")
def test_one_uniform_for_a_whole_row(n, d, rng):
    return (rng.random((n, d)).argsort(axis=0) + rng.random((n, 1))) / n


@right("15.1")
def test_a_plain_loop_that_leaves_the_first_column_in_order(n, d, rng):
    orders = [range(n), *(rng.permutation(n) for _ in range(d - 1))]
    return [[rng.uniform(order[i], order[i] + 1) / n for order in orders] for i in range(n)]


def mirrored(i, base):
    digits = np.base_repr(i, base)
    return int(digits[::-1], base) / base ** len(digits)


@right("15.2")
def test_reversed_text(n, bases):
    return [[mirrored(i, base) for base in bases] for i in range(n)]


@wrong("15.2", says="Start from i = 0")
def test_from_one(n, bases):
    return [[mirrored(i + 1, base) for base in bases] for i in range(n)]


@wrong("15.2", says="should be")
def test_not_reversed(n, bases):
    return [[i / base ** len(np.base_repr(i, base)) for base in bases] for i in range(n)]


def table(h, points, moves):
    return np.array([h((points + move) % 1) for move in moves])


def summary(y):
    return y.mean(), y.std(ddof=1) / y.size**0.5


@right("15.3")
def test_shifting_backwards(h, points, shifts, rng):
    return summary(table(h, points, -rng.random((shifts, points.shape[1]))).mean(axis=1))


@wrong("15.3", says="use the sets' averages")
def test_pooled_error(h, points, shifts, rng):
    return summary(table(h, points, rng.random((shifts, points.shape[1]))))


@wrong("15.3", says="the same vector")
def test_a_shift_for_every_point(h, points, shifts, rng):
    return summary(table(h, points, rng.random((shifts, *points.shape))).mean(axis=1))


@wrong("15.3", says="shift of its own")
def test_one_shift_for_all_coordinates(h, points, shifts, rng):
    return summary(table(h, points, rng.random(shifts)).mean(axis=1))


@right("15.4")
def test_a_brownian_bridge(times):
    last = len(times) - 1
    middle = np.abs(times - times[-1] / 2).argmin()
    order = [last, middle, *(i for i in range(last) if i != middle)]
    return np.linalg.cholesky(np.minimum.outer(times[order], times[order]))[np.argsort(order)]


@wrong("15.4", says="supply only")
def test_step_by_step(times):
    return np.linalg.cholesky(np.minimum.outer(times, times))


@wrong("15.4", says="transposed")
def test_transposed(times):
    values, vectors = np.linalg.eigh(np.minimum.outer(times, times))
    return (vectors * values**0.5)[:, ::-1].T


@right("15.1")
def test_one_offset_for_each_column(n, d, rng):
    return (rng.random((n, d)).argsort(axis=0) + rng.random(d)) / n
