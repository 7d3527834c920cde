import numpy as np
from scipy import special, stats
from support.answers import right, wrong

import coursekit as ck


def summary(terms):
    return terms.mean(), terms.std(ddof=1) / len(terms) ** 0.5


@right("08.1")
def test_by_inversion(h, f, proposal, n, rng):
    y = proposal.ppf(rng.random(n))
    return ck.Estimate(*summary(h(y) * f(y) * np.exp(-proposal.logpdf(y))), n)


@wrong("08.1", says="leave out the weights")
def test_no_weights(h, f, proposal, n, rng):
    return summary(h(proposal.rvs(n, random_state=rng)))


@wrong("08.1", says="f alone")
def test_g_left_out(h, f, proposal, n, rng):
    y = proposal.rvs(n, random_state=rng)
    return summary(h(y) * f(y))


@wrong("08.1", says="they scatter by")
def test_error_of_h_alone(h, f, proposal, n, rng):
    y = proposal.rvs(n, random_state=rng)
    return np.mean(h(y) * f(y) / proposal.pdf(y)), summary(h(y))[1]


def ratio(values, w):
    estimate = np.average(values, weights=w)
    se = np.std(w * (values - estimate), ddof=1) / w.mean() / len(w) ** 0.5
    return [estimate, se, len(w) / (1 + w.var() / w.mean() ** 2)]


@right("08.2")
def test_delta_method(values, log_weights):
    return ratio(values, np.exp(log_weights - special.logsumexp(log_weights)))


@wrong("08.2", says="can't cope")
def test_leaving_logs_too_soon(values, log_weights):
    w = np.exp(log_weights)
    return ratio(values, w / w.sum())


@wrong("08.2", says="not by n")
def test_divided_by_n(values, log_weights):
    return *summary(np.exp(log_weights) * values), 1


@wrong("08.2", says="from the estimate")
def test_error_as_if_not_normalised(values, log_weights):
    w = special.softmax(log_weights)
    return *summary(len(w) * w * values), 1 / (w @ w)


@right("08.3")
def test_two_normals(k):
    return stats.Mixture([stats.Normal(mu=s * k**0.5, sigma=0.8) for s in (-1, 1)])


@wrong("08.3", says="reduces nothing")
def test_the_target_itself(k):
    return stats.norm()


@wrong("08.3", says="best possible is 2.546")
def test_the_best_single_normal(k):
    return stats.norm(0, (k + 1) ** 0.5)


@wrong("08.3", says="never lands near x=-1.7")
def test_one_side_only(k):
    return stats.chi(k + 1)


@wrong("08.3", says="too light")
def test_narrow_peaks(k):
    return stats.dweibull(3, scale=k**0.5)


@wrong("08.3", says="bare function")
def test_a_formula(k):
    return stats.norm(0, 2).pdf


@right("08.4")
def test_an_exponential_proposal(a, n, rng):
    e = rng.exponential(1 / a, n)
    return summary(np.exp(-((a + e) ** 2) / 2 + a * e) / a / np.sqrt(2 * np.pi))


@wrong("08.4", says="only the hits")
def test_misses_dropped(a, n, rng):
    y = rng.normal(a, 1, n)
    return summary(np.exp(a**2 / 2 - a * y)[y > a])


@wrong("08.4", says="plain sampling")
def test_plain_sampling(a, n, rng):
    return summary(rng.normal(size=n) > a)


@wrong("08.5", says="`ck.importance`")
def test_the_package(log_f, proposal, n, rng):
    target = ck.Density(logpdf=log_f, support=(0, 1))
    return ck.importance(np.ones_like, target, proposal, n, self_normalize=False, rng=rng).log_value


def log_weights(log_f, proposal, n, rng):
    y = proposal.rvs(n, random_state=rng)
    return log_f(y) - proposal.logpdf(y)


@wrong("08.5", says="underflowed")
def test_underflow(*args):
    return np.log(np.exp(log_weights(*args)).mean())


@wrong("08.5", says="Divide by n")
def test_the_sum(*args):
    return special.logsumexp(log_weights(*args))


@wrong("08.5", says="mean of the logs")
def test_mean_of_logs(*args):
    return log_weights(*args).mean()


@wrong("08.1", says="upside down")
def test_weights_upside_down(h, f, proposal, n, rng):
    y = proposal.rvs(n, random_state=rng)
    return summary(h(y) * proposal.pdf(y) / f(y))


@right("08.1")
def test_a_scipy_call_for_each_draw(h, f, proposal, n, rng):
    terms = []
    for _ in range(n):
        y = proposal.rvs(random_state=rng)
        terms.append(h(y) * f(y) / proposal.pdf(y))
    return summary(np.array(terms))


class Swollen(stats.rv_continuous):
    def _pdf(self, x):
        return 1000 * stats.t.pdf(x, 3)


@wrong("08.3", says="not a density")
def test_a_curve_with_too_much_area(k):
    return Swollen()()


@right("08.5")
def test_logsumexp(log_f, proposal, n, rng):
    return special.logsumexp(log_weights(log_f, proposal, n, rng), b=1 / n)


@wrong("08.5", says="upside down")
def test_log_weights_negated(*args):
    return np.log(np.exp(-log_weights(*args)).mean())
