import numpy as np
from scipy import optimize, stats
from support.answers import right, wrong

import coursekit as ck


def table(h, quantile, k, m, rng):
    return h(quantile((np.arange(k)[:, np.newaxis] + rng.random((k, m))) / k))


@right("10.1")
def test_replicates_of_one_draw_a_stratum(h, quantile, k, m, rng):
    replicates = table(h, quantile, k, m, rng).mean(axis=0)
    return [replicates.mean(), replicates.std(ddof=1) / m**0.5]


@wrong("10.1", says="plain Monte Carlo")
def test_unbiased_but_not_stratified(h, quantile, k, m, rng):
    values = h(quantile(rng.random(k * m)))
    return values.mean(), values.std() / (k * m) ** 0.5


@wrong("10.1", says="between strata")
def test_pooled_error(h, quantile, k, m, rng):
    values = table(h, quantile, k, m, rng)
    return values.mean(), values.std() / (k * m) ** 0.5


@wrong("10.1", says="Square the weights")
def test_weights_not_squared(h, quantile, k, m, rng):
    values = table(h, quantile, k, m, rng)
    return values.mean(), np.sqrt(values.var(axis=1).mean() / m)


@wrong("10.1", says="exact value is 1.7182")
def test_last_stratum_left_out(h, quantile, k, m, rng):
    return table(h, quantile, k, m, rng)[:-1].mean(), 0.01


@right("10.2")
def test_a_weight_for_each_answer(samples, sizes):
    each = np.repeat(sizes / [len(x) for x in samples], [len(x) for x in samples]) / sizes.sum()
    residuals = np.concatenate([x - x.mean() for x in samples])
    return each @ np.concatenate(samples), np.linalg.norm(each * residuals)


@wrong("10.2", says="pooled mean")
def test_pooled_mean(samples, sizes):
    return np.concatenate(samples).mean(), 1


@wrong("10.2", says="w squared")
def test_only_the_first_bug_found(samples, sizes):
    w = sizes / sizes.sum()
    return w @ [x.mean() for x in samples], np.sqrt(w @ [x.var(ddof=1) / len(x) for x in samples])


@right("10.3")
def test_rounding_with_a_repair(weights, sds, n):
    counts = np.maximum(2, np.round(n * weights * sds / (weights @ sds)))
    counts[counts.argmax()] += n - counts.sum()
    return counts


@wrong("10.3", says="add up to 399")
def test_plain_rounding(weights, sds, n):
    return np.round(n * weights * sds / (weights @ sds))


@wrong("10.3", says="weight times variance")
def test_variances_for_sds(weights, sds, n):
    counts = np.maximum(2, np.round(n * weights * sds**2 / (weights @ sds**2)))
    counts[counts.argmax()] += n - counts.sum()
    return counts


@wrong("10.3", says="at least two")
def test_a_stratum_dropped(weights, sds, n):
    return np.diff(np.round(n * np.cumsum([0, *weights * sds]) / (weights @ sds)))


@right("10.4")
def test_search_by_quadrature(t):
    z = np.linspace(-10, 10, 4001)
    areas = [np.cumsum(stats.norm.pdf(z) * np.exp(j * t * z)) for j in range(3)]

    def cost(cuts):
        a, b, c = (np.diff(np.interp([-10, *sorted(cuts), 10], z, area)) for area in areas)
        return np.log(np.sqrt(abs(a * c - b**2)).sum())

    return optimize.minimize(cost, [t - 1, t, t + 1], method="Nelder-Mead").x


@wrong("10.4", says="plain sampling gives 4.671")
def test_equally_likely_strata(t):
    return stats.norm.ppf([0.25, 0.5, 0.75])


@wrong("10.4", says="reduces nothing")
def test_cuts_that_reduce_nothing(t):
    return [-50, -40, 60]


def weighted(draw, weights, counts):
    return sum(w * draw(i, m).mean() for i, (w, m) in enumerate(zip(weights, counts, strict=True)))


@right("10.5")
def test_a_large_pilot_and_ranges_for_sds(draw, weights, n):
    k = len(weights)
    ranges = [np.ptp(draw(i, n // 4 // k)) for i in range(k)]
    return weighted(draw, weights, ck.allocate(weights, ranges, n - n // 4))


@wrong("10.5", says="proportional allocation")
def test_unbiased_but_proportional(draw, weights, n):
    return weighted(draw, weights, (n * weights).astype(int))


@wrong("10.5", says="The pilot counts too")
def test_over_budget(draw, weights, n):
    sds = [draw(i, 20).std() for i in range(len(weights))]
    return weighted(draw, weights, ck.allocate(weights, sds, n))


@wrong("10.5", says="reach your estimate")
def test_pilot_pooled(draw, weights, n):
    pilots = [draw(i, 20) for i in range(len(weights))]
    counts = ck.allocate(weights, np.std(pilots, axis=1), n - np.size(pilots))
    return weights @ [np.append(pilots[i], draw(i, m)).mean() for i, m in enumerate(counts)]


@wrong("10.3", says="`ck.allocate`")
def test_the_package(weights, sds, n):
    return ck.allocate(weights, sds, n)
