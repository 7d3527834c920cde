import numpy as np
from scipy import stats
from support.answers import right, wrong

import coursekit as ck


@wrong("02.1", says="`rng.weibull`")
def test_numpys_weibull(shape, scale, n, rng):
    return list(scale * rng.weibull(shape, n))


@wrong("02.1", says="raise to `1 / shape`")
def test_power_not_inverted(shape, scale, n, rng):
    return scale * rng.exponential(size=n) ** shape


@wrong("02.1", says="used as a rate")
def test_scale_as_rate(shape, scale, n, rng):
    return rng.exponential(size=n) ** (1 / shape) / scale


@wrong("02.1", says="after taking the root")
def test_scale_inside_the_root(shape, scale, n, rng):
    return rng.exponential(scale, n) ** (1 / shape)


@right("02.2")
def test_counting_the_steps_below(p, u):
    return np.sum(np.cumsum(p) < u)


@wrong("02.2", says="inequality reversed")
def test_the_last_step_below(p, u):
    return max((k for k in range(len(p)) if np.cumsum(p)[k] <= u), default=0)


@wrong("02.2", says="exactly on a step")
def test_strict_inequality(p, u):
    return np.searchsorted(np.cumsum(p), u, side="right")


@wrong("02.2", says="counted from 0")
def test_counting_from_one(p, u):
    return np.searchsorted(np.cumsum(p), u) + 1


@right("02.3")
def test_pythons_sort(p):
    return sorted(range(len(p)), key=lambda k: p[k], reverse=True)


@wrong("02.3", says="reverse it")
def test_least_likely_first(p):
    return np.argsort(p)


@wrong("02.3", says="not their probabilities")
def test_sorted_probabilities(p):
    return np.sort(p)[::-1]


@wrong("02.3", says="the best takes 1.7")
def test_natural_order(p):
    return np.arange(len(p))


@wrong("02.4", says="`rng.geometric`")
def test_numpys_geometric(p, n, rng):
    return rng.geometric(p, n)


@wrong("02.4", says="Round up")
def test_rounding_down(p, n, rng):
    return np.floor(np.log(rng.random(n)) / np.log1p(-p))


@wrong("02.4", says="whole number")
def test_not_rounding(p, n, rng):
    return np.log(rng.random(n)) / np.log1p(-p)


@wrong("02.4", says="changed places")
def test_log_of_p(p, n, rng):
    return np.ceil(np.log(rng.random(n)) / np.log(p))


@wrong("02.4", says="only for small p")
def test_exponential_with_rate_p(p, n, rng):
    return np.ceil(rng.exponential(1 / p, n))


@wrong("02.5", says="`ck.truncate`")
def test_the_package(lower, upper, n, rng):
    return ck.truncate(stats.norm(), lower, upper).rvs(n, rng=rng)


@wrong("02.5", says="F rounds to 1")
def test_the_textbook_formula(lower, upper, n, rng):
    return stats.norm.ppf(rng.uniform(*stats.norm.cdf([lower, upper]), n))


@wrong("02.5", says="upper tail probability rounds to 1")
def test_always_the_upper_tail(lower, upper, n, rng):
    return stats.norm.isf(rng.uniform(*stats.norm.sf([upper, lower]), n))


@wrong("02.5", says="their logs")
def test_the_right_tail_without_logs(lower, upper, n, rng):
    side = -1 if lower > 0 else 1
    ends = np.sort(stats.norm.cdf([side * lower, side * upper]))
    return side * stats.norm.ppf(rng.uniform(*ends, n))


@wrong("02.5", says="exactly on a limit")
def test_clipping(lower, upper, n, rng):
    return np.clip(rng.standard_normal(n), lower, upper)


@right("02.1")
def test_a_list_from_legacy_uniforms(shape, scale, n, rng):
    return [scale * (-np.log(np.random.rand())) ** (1 / shape) for _ in range(n)]


@wrong("02.1", says="`stats.weibull_min.ppf`")
def test_scipys_quantile_function(shape, scale, n, rng):
    return stats.weibull_min(shape, scale=scale).ppf(rng.random(n))


@wrong("02.1", says="more evenly than chance")
def test_one_draw_in_each_slice(shape, scale, n, rng):
    return scale * (-np.log((rng.permutation(n) + rng.random(n)) / n)) ** (1 / shape)


@wrong("02.1", says="are repeats")
def test_resampled(shape, scale, n, rng):
    return rng.choice(scale * rng.exponential(size=n) ** (1 / shape), n)


@right("02.4")
def test_an_exponential_rounded(p, n, rng):
    return 1 + rng.exponential(-1 / np.log1p(-p), n).astype(int)


@right("02.5")
def test_an_exponential_envelope(lower, upper, n, rng):
    side = -1 if upper < 0 else 1
    a, b = sorted([side * lower, side * upper])
    rate = max(a, 0.1)
    x = a + rng.exponential(1 / rate, 30 * n)
    return side * x[(x < b) & (rng.random(30 * n) < np.exp(-((x - rate) ** 2) / 2))][:n]


@wrong("02.5", says="`stats.truncnorm.rvs`")
def test_scipy_for_the_hard_cases_only(lower, upper, n, rng):
    if abs(lower) > 5:
        return stats.truncnorm.rvs(lower, upper, size=n, random_state=rng)
    return stats.norm.ppf(rng.uniform(*stats.norm.cdf([lower, upper]), n))
