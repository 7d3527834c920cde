import numpy as np
from scipy import optimize
from support.answers import right, wrong


@right("16.1")
def test_by_rejection(slope, lower, upper, n, rng):
    x = rng.uniform(lower, upper, 10 * n)
    return x[np.log(rng.random(10 * n)) < slope * x - max(slope * lower, slope * upper)][:n]


@wrong("16.1", says="wrong way")
def test_sign_of_the_slope(slope, lower, upper, n, rng):
    return lower - np.log1p(rng.random(n) * np.expm1(-slope * (upper - lower))) / slope


@wrong("16.1", says="slope=0 ")
def test_flat_piece_forgotten(slope, lower, upper, n, rng):
    return lower + np.log1p(rng.random(n) * np.expm1(slope * (upper - lower))) / slope


def neighbours(x, nodes, heights):
    gap = np.searchsorted(nodes, x) - 1
    near = [i for i in (gap - 1, gap + 1) if 0 <= i < len(nodes) - 1]
    return [np.polyval(np.polyfit(nodes[i : i + 2], heights[i : i + 2], 1), x) for i in near]


@right("16.2")
def test_neighbouring_chords(x, nodes, heights):
    return min(neighbours(x, nodes, heights))


@wrong("16.2", says="lower one")
def test_the_higher_neighbour(x, nodes, heights):
    return max(neighbours(x, nodes, heights))


@wrong("16.2", says="own gap")
def test_every_chord(x, nodes, heights):
    return np.min(heights[:-1] + np.diff(heights) / np.diff(nodes) * (x - nodes[:-1]))


@right("16.3")
def test_numerical_search(sd):
    x = np.linspace(0, 30, 30_001)

    def area(a):
        return np.exp(np.minimum(0, a * a / 2 - a * x)).sum()

    return sd * optimize.minimize_scalar(area, bounds=(0.5, 3)).x


@wrong("16.3", says="the best accepts")
def test_best_for_two_tangents(sd):
    return sd


@wrong("16.3", says="in proportion")
def test_variance_for_sd(sd):
    return 2**0.5 * sd**2


@right("16.4")
def test_constants_cancel(x, elite, means, proposal_means):
    return np.average(x, axis=0, weights=elite * np.exp(x @ (1 / proposal_means - 1 / means)))


@wrong("16.4", says="no weights")
def test_unweighted(x, elite, means, proposal_means):
    return x[elite].mean(axis=0)


@wrong("16.4", says="one weight")
def test_a_weight_for_each_input(x, elite, means, proposal_means):
    return np.average(x[elite], 0, np.exp(x[elite] * (1 / proposal_means - 1 / means)))


def terms(score, d, level, n, rng, weighted=True, afresh=True):
    m, reached = np.zeros(d), False
    while True:
        z = rng.normal(m, 1, (n, d))
        scores, w = score(z), np.exp(m @ m / 2 - z @ m)
        cut = min(level, np.sort(scores)[-n // 8])
        if reached or (cut == level and not afresh):
            return w * (scores >= level)
        m, reached = np.average(z, 0, (scores >= cut) * w**weighted), cut == level


def summary(y):
    return y.mean(), y.std() / len(y) ** 0.5


@right("16.5")
def test_a_larger_elite(*args):
    return summary(terms(*args))


@wrong("16.5", says="weighted by f/g")
def test_an_unweighted_update(*args):
    return summary(terms(*args, weighted=False))


@wrong("16.5", says="draw afresh")
def test_keeping_the_tuning_draws(*args):
    return summary(terms(*args, afresh=False))


@wrong("16.5", says="only the hits")
def test_averaging_the_hits_only(*args):
    y = terms(*args)
    return summary(y[y > 0])


@wrong("16.5", says="square root of `n`")
def test_spread_for_error(*args):
    y = terms(*args)
    return y.mean(), y.std()


@wrong("16.1", says="overflows")
def test_overflow(slope, lower, upper, n, rng):
    if slope == 0:
        return rng.uniform(lower, upper, n)
    a, b = np.exp([slope * lower, slope * upper])
    return np.log(a + rng.random(n) * (b - a)) / slope
