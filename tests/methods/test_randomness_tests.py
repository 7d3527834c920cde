import numpy as np
import pytest
from scipy import stats

import coursekit as ck
from coursekit import testing
from coursekit.methods import randomness_tests as randomness

UNIFORM = np.random.default_rng(1).random(60_000)


@pytest.fixture(scope="module", params=[(1000, 1500), (30_000, 300)], ids=["fewest", "many"])
def reports(request):
    n, repeats = request.param
    rng = np.random.default_rng(n)
    return [ck.randomness_report(rng.random(n)) for _ in range(repeats)]


@pytest.mark.slow
def test_p_values_are_calibrated(reports):
    p_values = np.array([report["p_value"] for report in reports])
    for name, p in zip(reports[0].index, p_values.T, strict=True):
        for level in (0.01, 0.05, 0.25, 0.5, 0.9):
            size = level
            if name in ("runs", "birthday spacings"):
                size = attainable(name, reports[0].loc[name, "expected"], level)
            testing.assert_proportion(np.sum(p <= level), len(p), size, what=name, level=1e-5)


def attainable(name, mean, level):
    """The chance that a p-value which moves in steps is at most ``level``."""
    if name == "runs":
        steps = 2 * stats.binom.cdf(np.arange(mean), round(2 * mean - 2), 0.5)
    else:
        steps = stats.poisson.sf(np.arange(100), mean)
    return steps[steps <= level].max()


@pytest.mark.slow
def test_statistics_average_what_is_expected(reports):
    statistics = np.array([report["statistic"] for report in reports])
    for x, expected in zip(statistics.T, reports[0]["expected"], strict=True):
        testing.assert_estimates(ck.Estimate(x.mean(), stats.sem(x), len(x)), expected)


@pytest.mark.slow
def test_a_long_sequence_of_24_bit_numbers_passes():
    u = np.random.default_rng(2).random(2**21 + 3, dtype=np.float32)
    assert (ck.randomness_report(u)["verdict"] == "pass").all()


@pytest.mark.parametrize("n", [1000, 20_000])
def test_agreement_with_scipy(n):
    u = UNIFORM[:n]
    p = ck.randomness_report(u)["p_value"]
    assert p["chi-square"] == pytest.approx(stats.chisquare(np.histogram(u, 100, (0, 1))[0]).pvalue)
    assert p["Kolmogorov-Smirnov"] == pytest.approx(stats.kstest(u, "uniform").pvalue, abs=0.2 / n)
    changes = np.count_nonzero(np.diff(u < 0.5))
    assert p["runs"] == pytest.approx(stats.binomtest(changes, n - 1).pvalue)


@pytest.mark.parametrize(("d", "side"), [(2, 54), (3, 12)])
def test_serial_counts_agree_with_numpy(d, side):
    counts = np.histogramdd(UNIFORM.reshape(-1, d), side, [(0, 1)] * d)[0]
    assert randomness.equal_cells(UNIFORM, d).p_value == pytest.approx(
        stats.chisquare(counts.ravel()).pvalue
    )


@pytest.mark.parametrize(
    ("test", "u"),
    [
        ("chi-square", UNIFORM**1.1),
        ("Kolmogorov-Smirnov", UNIFORM**1.1),
        ("runs", np.sort(UNIFORM.reshape(-1, 4)).ravel()),
        ("runs", (np.arange(5000) * 0.618034) % 1),
        ("serial pairs", ck.LCG(5, 1, 2**32, 1).random(10_000)),
        ("serial triples", ck.LCG.randu(1).random(100_000)),
        ("birthday spacings", ck.LCG.minstd(1).random(100_000)),
    ],
)
def test_each_test_catches_a_bad_generator(test, u):
    assert ck.randomness_report(u).loc[test, "verdict"] == "fail"


def test_numbers_that_are_spread_too_evenly_fail():
    verdict = ck.randomness_report(ck.LCG(1541, 1, 2**14, 1).random(2**14))["verdict"]
    assert (verdict[["chi-square", "Kolmogorov-Smirnov", "serial pairs"]] == "fail").all()


def test_randu_passes_in_one_dimension():
    verdict = ck.randomness_report(ck.LCG.randu(1).random(100_000))["verdict"]
    assert (verdict[["chi-square", "Kolmogorov-Smirnov", "runs"]] == "pass").all()


@pytest.mark.parametrize("value", [0, 0.5, 1])
def test_a_constant_fails_everything(value):
    assert (ck.randomness_report([value] * 1000)["verdict"] == "fail").all()


def test_mersenne_twister_reference_word():
    words = np.random.RandomState(5489).randint(2**32, size=10_000, dtype=np.uint32)
    assert words[-1] == 4123659995


@pytest.mark.parametrize(
    ("u", "complaint"),
    [
        ([], "too few"),
        (UNIFORM[:999], "at least 1,000"),
        (ck.LCG.minstd(1).states(2000), r"u\[0\] is 16807 .* by m"),
        (np.append(UNIFORM, np.nan), r"u\[60000\] is nan"),
        (np.append(UNIFORM, -1e-9), "out of range"),
        (UNIFORM.reshape(-1, 2), "flat sequence"),
        (UNIFORM + 0j, "array of numbers"),
        (["0.5"] * 1000, "array of numbers"),
        (ck.LCG.minstd(1), r"generator\.random"),
    ],
)
def test_bad_input(u, complaint):
    with pytest.raises(ValueError, match=complaint):
        ck.randomness_report(u)
