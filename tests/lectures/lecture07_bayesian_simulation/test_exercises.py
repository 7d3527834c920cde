import numpy as np
from scipy import optimize, special, stats
from support.answers import right, wrong


@right("07.1")
def test_pixel_by_pixel(screen, shapes, flip, prior):
    joint = prior * np.where(shapes == screen, 1 - flip, flip).prod(axis=1)
    return list(joint / joint.sum())


@wrong("07.1", says="left out the prior")
def test_no_prior(screen, shapes, flip, prior):
    return special.softmax(np.log(np.where(shapes == screen, 1 - flip, flip)).sum(axis=1))


@wrong("07.1", says="Divide by the total")
def test_not_normalised(screen, shapes, flip, prior):
    return prior * np.where(shapes == screen, 1 - flip, flip).prod(axis=1)


@wrong("07.1", says="agree count too")
def test_only_the_flipped_pixels(screen, shapes, flip, prior):
    joint = prior * flip ** (shapes != screen).sum(axis=1)
    return joint / joint.sum()


def summary(values):
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


@right("07.2")
def test_conditioning(x1, m1, x2, m2, n, rng):
    return summary(special.betainc(x2 + 1, m2 - x2 + 1, rng.beta(x1 + 1, m1 - x1 + 1, n)))


@wrong("07.2", says="adds 1")
def test_no_flat_prior(x1, m1, x2, m2, n, rng):
    return summary(rng.beta(x1, m1 - x1, n) > rng.beta(x2, m2 - x2, n))


@wrong("07.2", says="counts failures")
def test_trials_for_failures(x1, m1, x2, m2, n, rng):
    return summary(rng.beta(x1 + 1, m1 + 1, n) > rng.beta(x2 + 1, m2 + 1, n))


@wrong("07.2", says="they scatter by")
def test_error_from_the_size_of_the_data(x1, m1, x2, m2, n, rng):
    better = rng.beta(x1 + 1, m1 - x1 + 1, n) > rng.beta(x2 + 1, m2 - x2 + 1, n)
    return better.mean(), better.std() / np.sqrt(m1 + m2)


@right("07.3")
def test_inversion(hours, shape, rate, n, rng):
    return (rate + hours.sum()) * (rng.random(n) ** (-1 / (shape + len(hours))) - 1)


@wrong("07.3", says="its own draw of the rate")
def test_one_rate(hours, shape, rate, n, rng):
    return rng.exponential(1 / rng.gamma(shape + len(hours), 1 / (rate + hours.sum())), n)


@wrong("07.3", says="as if the failure rate were known")
def test_plug_in(hours, shape, rate, n, rng):
    return rng.exponential((rate + hours.sum()) / (shape + len(hours)), n)


@wrong("07.3", says="It wants 1 / rate")
def test_rate_as_scale(hours, shape, rate, n, rng):
    return rng.exponential(1 / rng.gamma(shape + len(hours), rate + hours.sum(), n))


def fitted(bottom, top):
    """The shape and rate of the gamma with these 5% and 95% points."""

    def misses(logs):
        return np.log(special.gammaincinv(np.exp(logs[0]), [0.05, 0.95]) / [bottom, top]) - logs[1]

    return np.exp(optimize.least_squares(misses, [1, 1]).x)


@right("07.4")
def test_both_at_once(low, high):
    return fitted(1 / high, 1 / low)


@wrong("07.4", says="a scale instead of a rate")
def test_scale(low, high):
    return fitted(1 / high, 1 / low) ** [1, -1]


@wrong("07.4", says="theta itself")
def test_no_reciprocal(low, high):
    return fitted(low, high)


@right("07.5")
def test_sorted_prior_thinned_by_the_likelihood(deaths, trials, n, rng):
    p = np.sort(rng.random((100 * n, len(deaths))), axis=1)

    def log_likelihood(p):
        return (special.xlogy(deaths, p) + special.xlog1py(trials - deaths, -p)).sum(axis=-1)

    return p[np.log(rng.random(len(p))) < log_likelihood(p) - log_likelihood(deaths / trials)][:n]


def betas(deaths, trials, n, rng):
    return stats.beta(deaths + 1, trials - deaths + 1).rvs((n, len(deaths)), random_state=rng)


@wrong("07.5", says="fit sorted rows")
def test_sorting(deaths, trials, n, rng):
    return np.sort(betas(deaths, trials, n, rng), axis=1)


@wrong("07.5", says="too high")
def test_running_maximum(deaths, trials, n, rng):
    return np.maximum.accumulate(betas(deaths, trials, n, rng), axis=1)


@wrong("07.5", says="not in increasing order")
def test_no_constraint(deaths, trials, n, rng):
    return betas(deaths, trials, n, rng)
