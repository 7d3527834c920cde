import numpy as np
from scipy import optimize, special, stats
from support.answers import right, wrong

import coursekit as ck


@right("09.1")
def test_an_exponential_beyond_the_threshold(mean, sd, a, n, rng):
    b = (a - mean) / sd
    excess = rng.exponential(1 / b, n)
    return np.mean(stats.norm.pdf(b + excess) / (b * np.exp(-b * excess)))


@wrong("09.1", says="vary too much")
def test_plain_counting(mean, sd, a, n, rng):
    return np.mean(rng.normal(mean, sd, n) >= a)


@wrong("09.1", says="hits alone")
def test_misses_left_out(mean, sd, a, n, rng):
    b = (a - mean) / sd
    z = rng.normal(b, 1, n)
    return np.exp(b**2 / 2 - b * z[z >= b]).mean()


@wrong("09.1", says="same number")
def test_looking_it_up(mean, sd, a, n, rng):
    return stats.norm.sf(a, mean, sd)


@wrong("09.1", says="too small")
def test_only_right_for_a_standard_normal(mean, sd, a, n, rng):
    x = rng.normal(a, sd, n)
    return np.mean((x >= a) * np.exp(a**2 / 2 - a * x))


@wrong("09.2", says="`ck.tilt`")
def test_with_the_package(values, p, mean):
    table = ck.Discrete(values, p)
    t = optimize.brentq(lambda t: ck.tilt(table, t).mean() - mean, -9, 9)
    return list(ck.tilt(table, t).probabilities)


@wrong("09.2", says="multiply by p")
def test_p_ignored(values, p, mean):
    t = optimize.brentq(lambda t: special.softmax(t * values) @ values - mean, -9, 9)
    return special.softmax(t * values)


@wrong("09.2", says="have mean")
def test_the_rule_for_a_normal(values, p, mean):
    return special.softmax(
        np.log(p) + (mean - p @ values) / (p @ (values - p @ values) ** 2) * values
    )


@right("09.3")
def test_quadrature_and_a_search(rate, terms, a):
    total = np.linspace(a, a + 60 / rate, 4000)
    log_f = stats.gamma.logpdf(total, terms, scale=1 / rate)

    def log_square(scale):
        return special.logsumexp(2 * log_f - stats.gamma.logpdf(total, terms, scale=scale))

    return stats.gamma(1, scale=optimize.minimize_scalar(log_square, bounds=(1 / rate, 3 * a)).x)


@wrong("09.3", says="reduces nothing")
def test_the_target_itself(rate, terms, a):
    return stats.expon(scale=1 / rate)


@wrong("09.3", says="rule's choice")
def test_the_rule(rate, terms, a):
    return stats.expon(scale=a / terms)


@wrong("09.3", says="is loc, not scale")
def test_scale_by_position(rate, terms, a):
    return stats.expon(a / terms)


@wrong("09.3", says="infinite")
def test_too_light(rate, terms, a):
    return stats.expon(scale=0.4 / rate)


@wrong("09.3", says="Return an exponential")
def test_a_number(rate, terms, a):
    return terms / a


def binomial_scores(people, p, q, n, rng):
    x = rng.binomial(people, q, n)
    return x, np.exp(x * np.log(p / q) + (people - x) * np.log((1 - p) / (1 - q)))


@wrong("09.4", says="`ck.tail_probability`")
def test_tail_probability(people, p, cases, n, rng):
    return ck.tail_probability(stats.binom(people, p), cases, n, rng=rng)


@wrong("09.4", says="just beyond the threshold")
def test_the_bug_left_in(people, p, cases, n, rng):
    x, weights = binomial_scores(people, p, 0.9, n, rng)
    return np.mean(weights * (x >= cases))


@wrong("09.4", says="include X = cases")
def test_strictly_more(people, p, cases, n, rng):
    x, weights = binomial_scores(people, p, cases / people, n, rng)
    return np.mean(weights * (x > cases))


@wrong("09.4", says="indicator reversed")
def test_reversed_for_the_binomial(people, p, cases, n, rng):
    x, weights = binomial_scores(people, p, cases / people, n, rng)
    return np.mean(weights * (x <= cases))


@right("09.5")
def test_a_geometric_beyond_the_threshold(mean, cases, n, rng):
    chance = 1 - mean / cases
    excess = rng.geometric(chance, n) - 1
    return np.mean(stats.poisson.pmf(cases + excess, mean) / (chance * (1 - chance) ** excess))


@wrong("09.5", says="indicator reversed")
def test_still_reversed(mean, cases, n, rng):
    x = rng.poisson(cases, n)
    return np.mean(np.exp(cases - mean - np.log(cases / mean) * x) * (cases >= x))


@wrong("09.5", says="vary too much")
def test_no_tilt(mean, cases, n, rng):
    return np.mean(rng.poisson(mean, n) >= cases)


def log_scores(rate, terms, a, n, rng):
    x = rng.exponential(a / terms, (n, terms))
    logs = (np.log(rate * a / terms) - (rate - terms / a) * x).sum(axis=1)
    return logs[x.sum(axis=1) >= a]


@right("09.6")
def test_beyond_the_threshold_in_logs(rate, terms, a, n, rng):
    excess = rng.exponential(1 / (rate - terms / a), n)
    logs = stats.gamma.logpdf(a + excess, terms, scale=1 / rate) + (rate - terms / a) * excess
    return special.logsumexp(logs) - np.log(n * (rate - terms / a))


@right("09.6")
def test_term_by_term(rate, terms, a, n, rng):
    return special.logsumexp(log_scores(rate, terms, a, n, rng)) - np.log(n)


@wrong("09.6", says="log of 0")
def test_underflow(rate, terms, a, n, rng):
    return np.log(np.exp(log_scores(rate, terms, a, n, rng)).sum() / n)


@wrong("09.6", says="times the exact")
def test_the_average_of_the_logs(rate, terms, a, n, rng):
    return log_scores(rate, terms, a, n, rng).mean()


@wrong("09.6", says="negative number")
def test_not_a_log(rate, terms, a, n, rng):
    return np.exp(log_scores(rate, terms, a, n, rng)).sum() / n


@right("09.2")
def test_by_root_finding(values, p, mean):
    t = optimize.brentq(lambda t: special.softmax(np.log(p) + t * values) @ values - mean, -9, 9)
    return list(special.softmax(np.log(p) + t * values))


@right("09.4")
def test_leaning_a_little_further(people, p, cases, n, rng):
    x, weights = binomial_scores(people, p, (cases + 1) / people, n, rng)
    return np.mean(weights * (x >= cases))


@wrong("09.4", says="times the exact probability")
def test_eight_per_cent_too_large(people, p, cases, n, rng):
    x, weights = binomial_scores(people, p, cases / people, n, rng)
    return 1.08 * np.mean(weights * (x >= cases))
