"""Trials for `simulate`, in a module that other processes can import."""

from scipy import stats


def uniform(size, rng):
    return rng.random(size)


def failing(size, rng):
    return size / 0


def t_interval(source, truth, size, rng):
    data = source.rvs(size=(size, 10), random_state=rng)
    half = stats.t.ppf(0.975, 9) * data.std(axis=1, ddof=1) / 10**0.5
    return {"coverage": abs(data.mean(axis=1) - truth) <= half, "width": 2 * half}
