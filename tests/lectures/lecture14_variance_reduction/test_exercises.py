import numpy as np
from scipy import optimize, special, stats
from support.answers import right, wrong

import coursekit as ck


def summary(y):
    return y.mean(), y.std(ddof=1) / len(y) ** 0.5


def pairs(h, size, rng):
    u = rng.random(size)
    return np.array([h(u), h(1 - u)])


UNIFORM = stats.uniform()


@wrong("14.1", says="`ck.antithetic`")
def test_the_library(h, n, rng):
    return ck.antithetic(h, UNIFORM, n, rng=rng)


@wrong("14.1", says="plain Monte Carlo")
def test_unbiased_but_not_paired(h, n, rng):
    return summary(h(rng.random(n)))


@wrong("14.1", says="not from all n values")
def test_pooled_error(h, n, rng):
    return summary(pairs(h, n // 2, rng).ravel())


@wrong("14.1", says="the budget is 200")
def test_n_pairs(h, n, rng):
    return summary(pairs(h, n, rng).mean(axis=0))


@wrong("14.1", says="sqrt(n / 2)")
def test_pairs_counted_twice(h, n, rng):
    y = pairs(h, n // 2, rng).mean(axis=0)
    return y.mean(), y.std() / n**0.5


@right("14.2")
def test_an_intercept(h, c, mean, n, rng):
    u = rng.random(n)
    line, cov = np.polyfit(c(u) - mean, h(u), 1, cov=True)
    return line[1], cov[1, 1] ** 0.5


@wrong("14.2", says="coefficient of 1")
def test_a_coefficient_of_one(h, c, mean, n, rng):
    u = rng.random(n)
    return summary(h(u) - c(u) + mean)


@wrong("14.2", says="plain Monte Carlo")
def test_no_control(h, c, mean, n, rng):
    return summary(h(rng.random(n)))


@wrong("14.2", says="scatter by")
def test_centred_on_its_own_average(h, c, mean, n, rng):
    u = rng.random(n)
    y, x = h(u), c(u)
    return summary(y - np.polyfit(x, y, 1)[0] * (x - x.mean()))


@right("14.3")
def test_demands_from_exponentials(profit, low, high, n, rng):
    demand = rng.exponential(25, (n, 4)).sum(axis=1)
    return summary(profit(high, demand) - profit(low, demand))


@wrong("14.3", says="same demands")
def test_separate_demands(profit, low, high, n, rng):
    return summary(profit(high, rng.gamma(4, 25, n)) - profit(low, rng.gamma(4, 25, n)))


@wrong("14.3", says="assumes that they are independent")
def test_variances_added(profit, low, high, n, rng):
    demand = rng.gamma(4, 25, n)
    a, b = profit(low, demand), profit(high, demand)
    return b.mean() - a.mean(), np.sqrt((a.var() + b.var()) / n)


@right("14.4")
def test_the_error_function(draw, a, n, rng):
    return summary(special.erfc(a / draw(n) / 2**0.5) / 2)


@wrong("14.4", says="probability given S")
def test_counting_hits(draw, a, n, rng):
    return summary(draw(n) * rng.normal(size=n) > a)


@wrong("14.4", says="no longer 0 or 1")
def test_binomial_error(draw, a, n, rng):
    p = special.ndtr(-a / draw(n)).mean()
    return p, np.sqrt(p * (1 - p) / n)


def correlation(h, p):
    u = np.random.default_rng(0).random(20_000)
    return np.corrcoef(h(u), u**p)[0, 1]


@right("14.5")
def test_a_search_on_a_sample(h):
    return optimize.minimize_scalar(lambda p: -abs(correlation(h, p)), bounds=(0.1, 10)).x


@wrong("14.5", says="not its sign")
def test_signed_correlation(h):
    return optimize.minimize_scalar(lambda p: -correlation(h, p), bounds=(0.1, 10)).x


@wrong("14.5", says="the best gains")
def test_a_straight_line(h):
    return 1


@right("14.1")
def test_pair_by_pair(h, n, rng):
    return summary(np.array([(h(u) + h(1 - u)) / 2 for u in rng.random(n // 2)]))


@right("14.2")
def test_h_written_twice(h, c, mean, n, rng):
    u = rng.random(n)
    return summary(h(u) - np.cov(h(u), c(u))[0, 1] / np.var(c(u), ddof=1) * (c(u) - mean))
