import numpy as np
from scipy import optimize, stats
from support.answers import right, wrong

import coursekit as ck


def first(n, x, keep):
    assert keep.sum() >= n
    return x[keep][:n]


@wrong("03.1", says="not accept-reject")
def test_numerical_inversion(f, lower, upper, top, n, rng):
    grid = np.linspace(lower, upper, 20_001)
    area = np.cumsum(f(grid))
    return list(np.interp(rng.random(n), area / area[-1], grid))


@wrong("03.1", says="between 0 and `top`")
def test_height_not_scaled(f, lower, upper, top, n, rng):
    x = rng.uniform(lower, upper, 20 * n)
    return first(n, x, rng.random(20 * n) <= f(x))


@wrong("03.1", says="wrong way round")
def test_points_above_the_curve(f, lower, upper, top, n, rng):
    x = rng.uniform(lower, upper, 20 * n)
    return first(n, x, rng.uniform(0, top, 20 * n) > f(x))


@wrong("03.1", says="keep going until n")
def test_n_proposals(f, lower, upper, top, n, rng):
    x = rng.uniform(lower, upper, n)
    return x[rng.uniform(0, top, n) <= f(x)]


def table(q, chance, n, rng):
    k = rng.choice(len(q), 40 * n, p=q)
    kept = np.flatnonzero(rng.random(40 * n) < chance[k])[:n]
    return k[kept], kept[-1] + 1


@wrong("03.2", says="`ck.accept_reject`")
def test_the_package(p, q, n, rng):
    run = ck.accept_reject(ck.Discrete(range(len(p)), p), ck.Discrete(range(len(q)), q), n, rng=rng)
    return run.samples, run.n_proposed


@wrong("03.2", says="must divide by")
def test_q_left_out(p, q, n, rng):
    return table(q, p / p.max(), n, rng)


@wrong("03.2", says="ratio of the largest")
def test_ratio_of_maxima(p, q, n, rng):
    return table(q, p / q / (p.max() / q.max()), n, rng)


@wrong("03.2", says="larger than it need be")
def test_wasteful_bound(p, q, n, rng):
    return table(q, p / q / 4, n, rng)


@right("03.3")
def test_numerical_search(shape):
    def bound(rate):
        return ck.envelope_constant(stats.gamma(shape), stats.expon(scale=1 / rate))

    return np.array(optimize.minimize_scalar(bound, bounds=(0.01, 0.9), options={"xatol": 1e-3}).x)


@wrong("03.3", says="a scale instead of a rate")
def test_scale(shape):
    return shape


@wrong("03.3", says="the best possible is 1.827")
def test_matching_the_mode(shape):
    return 1 / (shape - 1)


@right("03.4")
def test_inversion(a, n, rng):
    return stats.norm.isf(rng.random(n) * stats.norm.sf(a))


@wrong("03.4", says="passes 1")
def test_the_stray_constant(a, n, rng):
    y = a + rng.exponential(1 / a, 3 * n)
    return first(n, y, rng.random(3 * n) <= np.sqrt(2 * np.pi) * np.exp(-((y - a) ** 2) / 2))


@wrong("03.4", says="1 / rate")
def test_rate_given_as_scale(a, n, rng):
    y = a + rng.exponential(a, 9 * n)
    return first(n, y, rng.random(9 * n) <= np.exp(-((y - a) ** 2) / 2))


def directions(x):
    return x / np.linalg.norm(x, axis=1, keepdims=True)


@right("03.5")
def test_direction_and_radius(d, n, rng):
    return directions(rng.standard_normal((n, d))) * rng.random((n, 1)) ** (1 / d)


@wrong("03.5", says="crowds the centre")
def test_uniform_radius(d, n, rng):
    return directions(rng.standard_normal((n, d))) * rng.random((n, 1))


@wrong("03.5", says="angle")
def test_directions_from_a_cube(d, n, rng):
    return directions(rng.uniform(-1, 1, (n, d))) * rng.random((n, 1)) ** (1 / d)


@right("03.1")
def test_one_point_at_a_time(f, lower, upper, top, n, rng):
    kept = []
    while len(kept) < n:
        u = rng.random()
        if top * rng.random() < f(lower + (upper - lower) * u):
            kept.append(lower * (1 - u) + upper * u)
    return kept


@right("03.2")
def test_in_one_batch(p, q, n, rng):
    return table(q, p / q / max(p / q), n, rng)


@wrong("03.2", says="Count the proposals that you really make")
def test_straight_from_the_table(p, q, n, rng):
    return rng.choice(len(p), n, p=p), round(n * max(p / q))


@wrong("03.2", says="M is too small")
def test_a_bound_a_tenth_too_low(p, q, n, rng):
    return table(q, p / q / (0.9 * max(p / q)), n, rng)
