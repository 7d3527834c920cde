import numpy as np
from scipy import integrate, optimize, stats
from support.answers import right, wrong

import coursekit as ck


def summary(values):
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


@right("05.1")
def test_an_estimate_object_from_batch_means(h, draw, n, rng):
    return ck.Estimate(*summary(h(draw(n, rng)).reshape(50, -1).mean(axis=1)), n)


@wrong("05.1", says="spread of one term")
def test_standard_deviation(h, draw, n, rng):
    values = h(draw(n, rng))
    return values.mean(), values.std()


@wrong("05.1", says="divide by `n`")
def test_no_root(h, draw, n, rng):
    values = h(draw(n, rng))
    return values.mean(), values.std() / n


@wrong("05.1", says="use the variance")
def test_variance(h, draw, n, rng):
    values = h(draw(n, rng))
    return values.mean(), values.var() / n**0.5


@wrong("05.1", says="Take its square root")
def test_squared_error(h, draw, n, rng):
    values = h(draw(n, rng))
    return values.mean(), values.var() / n


@wrong("05.1", says="Leave out the 1.96")
def test_half_width(h, draw, n, rng):
    return np.multiply(summary(h(draw(n, rng))), [1, 1.96])


@wrong("05.1", says="spread of h(draws)")
def test_spread_of_x(h, draw, n, rng):
    x = draw(n, rng)
    return h(x).mean(), summary(x)[1]


@wrong("05.1", says="h of the mean")
def test_h_of_the_mean(h, draw, n, rng):
    x = draw(n, rng)
    return h(x.mean()), summary(h(x))[1]


@wrong("05.1", says="the `rng` that you are given")
def test_a_seed_of_its_own(h, draw, n, rng):
    return summary(h(draw(n, np.random.default_rng(1))))


@wrong("05.1", says="return estimate, se")
def test_no_error_bar(h, draw, n, rng):
    return h(draw(n, rng)).mean()


@right("05.2")
def test_antithetic_pairs(f, lower, upper, n, rng):
    x = rng.uniform(lower, upper, n // 2)
    return summary((upper - lower) * (f(x) + f(lower + upper - x)) / 2)


@wrong("05.2", says="needs the width too")
def test_no_width(f, lower, upper, n, rng):
    return summary(f(rng.uniform(lower, upper, n)))


@wrong("05.2", says="standard error needs the interval's width")
def test_width_in_the_estimate_only(f, lower, upper, n, rng):
    value, se = summary(f(rng.uniform(lower, upper, n)))
    return (upper - lower) * value, se


@wrong("05.2", says="standard error of about 0,")
def test_an_error_bar_of_zero(f, lower, upper, n, rng):
    value, se = summary((upper - lower) * f(rng.uniform(lower, upper, n)))
    return value, se * (upper > 0)


@right("05.3")
def test_t_interval(values, level):
    return stats.t.interval(level, len(values) - 1, values.mean(), stats.sem(values))


@wrong("05.3", says="still has the variance")
def test_variance_as_sd(values, level):
    return stats.norm.interval(level, values.mean(), values.var(ddof=1) / len(values) ** 0.5)


@wrong("05.3", says="whatever `level` says")
def test_level_ignored(values, level):
    return stats.norm.interval(0.95, *summary(values))


@wrong("05.3", says="Each tail")
def test_one_sided_quantile(values, level):
    return stats.norm.interval(2 * level - 1, *summary(values))


@wrong("05.3", says="Its centre")
def test_about_the_median(values, level):
    return stats.norm.interval(level, np.median(values), stats.sem(values))


@right("05.4")
def test_another_substitution(f, a, n, rng):
    angle = rng.uniform(0, np.pi / 2, n)
    return summary(np.pi / 2 * f(a + np.tan(angle)) / np.cos(angle) ** 2)


@wrong("05.4", says="sign is wrong")
def test_signed_jacobian(f, a, n, rng):
    y = 1 - rng.random(n)
    return summary(-f(a - 1 + 1 / y) / y**2)


@wrong("05.4", says="and of nothing else")
def test_absolute_values(f, a, n, rng):
    y = 1 - rng.random(n)
    return summary(abs(f(a - 1 + 1 / y) / y**2))


@wrong("05.4", says="leaves out the factor")
def test_no_jacobian(f, a, n, rng):
    return summary(f(a - 1 + 1 / (1 - rng.random(n))))


@right("05.5")
def test_numerical_search(rate):
    def second_moment(log_c):
        c = np.exp(log_c)
        return integrate.quad(lambda y: (c / y**2 * np.exp(-rate * c * (1 / y - 1))) ** 2, 0, 1)[0]

    return np.exp(optimize.minimize_scalar(second_moment, bounds=(-5, 4)).x)


@wrong("05.5", says="0.25 a draw, and the least possible is 0.2071")
def test_the_mean(rate):
    return 1 / rate


@wrong("05.5", says="needs a smaller c")
def test_rate_for_scale(rate):
    return rate / np.sqrt(2)


@wrong("05.1", says="Is `n` used?")
def test_always_many_draws(h, draw, n, rng):
    return summary(h(draw(3000, rng)))
