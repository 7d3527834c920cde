import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from support.chains import autoregression, unwarned

import coursekit as ck
from coursekit.testing import assert_covers


@pytest.fixture(scope="module")
def chains():
    rate = np.stack([autoregression(0.5, (4, 1000), seed) for seed in (1, 2)], axis=-1)
    blocks = {"rate": 0.0066 + 0.0007 * rate, "beta": 940 + 130 * autoregression(0.7, (4, 1000), 3)}
    return ck.Chains(blocks, acceptance_rate=0.3, counts={"divergences": 2})


def test_blocks_and_labels(chains):
    assert chains.labels == ("rate[0]", "rate[1]", "beta") and list(chains) == ["rate", "beta"]
    assert np.array_equal(chains["rate"][..., 1], chains.draws[..., 1])
    assert np.array_equal(chains["rate[1]"], chains.draws[..., 1])
    assert np.array_equal(pickle.loads(pickle.dumps(chains))["beta"], chains.draws[..., 2])
    with pytest.raises(KeyError, match="only rate, beta"):
        chains["alpha"]


@pytest.mark.slow
def test_derived_quantities_and_added_warnings_leave_the_original_alone(chains):
    derived = chains.derive(double=lambda p: 2 * p["rate"], total=lambda p: p["double"].sum(-1))
    assert np.allclose(derived["total"], 2 * chains["rate"].sum(-1)) and "total" not in chains
    with pytest.warns(ck.ReliabilityWarning, match="a < b"):
        doubted = derived.with_warning("a < b")
    assert doubted.estimate("beta").warnings == ("a < b",) and not derived.warnings
    assert "a &lt; b" in doubted._repr_html_() and "Unreliable: a < b" in repr(doubted)
    with pytest.warns(ck.ReliabilityWarning, match="walk"):
        chains.derive(walk=lambda p: p["beta"].cumsum(axis=1))


def test_summary_values(chains):
    table, x = chains.summary(), chains["beta"]
    assert isinstance(table, pd.DataFrame) and tuple(table.index) == chains.labels
    exact = [x.mean(), x.std(), *np.quantile(x, [0.025, 0.5, 0.975])]
    row = table.loc["beta"]
    assert row[["mean", "sd", "2.5%", "50%", "97.5%"]].tolist() == pytest.approx(exact, abs=row.se)
    assert row.se == pytest.approx(chains.estimate("beta").se, rel=0.05)
    assert row.ess == pytest.approx(ck.ess(x), rel=0.05) and row.rhat == round(ck.rhat(x), 3)


def test_only_supported_digits_are_shown(chains):
    assert repr(chains).startswith("4 chains of 1,000 draws, acceptance rate 0.30, 2 divergences")
    rate, _, beta = (line.split()[1:] for line in repr(chains).splitlines()[2:])
    # The errors of the means are near 0.00002 and 5.
    assert [len(word.partition(".")[2]) for word in rate[:6]] == [6, 5, 5, 5, 5, 6]
    assert [len(word.partition(".")[2]) for word in beta[:6]] == [1, 0, 0, 0, 0, 1]
    cells = re.findall("<td>(.*)</td>", chains._repr_html_())
    assert cells[:8] == rate and cells[-8:] == beta


def test_an_edited_summary_shows_the_edit(chains):
    table = chains.summary()
    table["exact"], table.loc["beta", "mean"] = 0.125, 77.5
    assert repr(table).splitlines()[-1].split()[1::8] == ["77.5", "0.125"]


@pytest.mark.slow
@pytest.mark.parametrize(("phi", "shape"), [(0.9, (4, 2000)), (0.75, (256, 100)), (0.5, (1, 2000))])
def test_intervals_cover(phi, shape):
    with unwarned():
        runs = (ck.Chains(autoregression(phi, shape, seed)) for seed in range(200))
        assert_covers([run.estimate("x") for run in runs], 0)


def test_an_event_seldom_or_never_seen_is_not_called_certain(chains):
    with pytest.warns(ck.ReliabilityWarning, match="too rare"):
        assert np.isnan(chains.estimate(lambda p: p["beta"] > 1e4).se)
    with pytest.warns(ck.ReliabilityWarning, match="handful"):
        chains.estimate(lambda p: p["beta"] >= np.sort(p["beta"], axis=None)[-3])


def test_infinite_variance_is_reported(chains):
    with pytest.warns(ck.ReliabilityWarning, match="heavy tails"):
        chains.estimate(lambda p: 1 / (p["beta"] - 940))


@pytest.mark.parametrize(
    "h", ["rate", 3, lambda p: p["rate"][0], lambda p: p["x"], lambda p: np.log(-p["beta"])]
)
def test_a_bad_quantity_is_explained(chains, h):
    with pytest.raises(ValueError, match="draw|function"):
        chains.estimate(h)


@pytest.mark.slow
def test_arviz_reads_the_draws_and_agrees(chains):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # Before 1.0, it announces 1.0 on import.
        import arviz as az
    if az.__version__.startswith("0."):
        data = az.from_dict(posterior=chains.posterior)
    else:
        data = az.from_dict({"posterior": chains.posterior})
    assert data.posterior["rate"].shape == (4, 1000, 2)
    assert tuple(az.summary(data).index) == chains.labels
    assert float(az.ess(data)["beta"]) == pytest.approx(ck.ess(chains["beta"]))
    assert float(az.rhat(data)["beta"]) == pytest.approx(ck.rhat(chains["beta"]), abs=1e-4)
    assert float(az.mcse(data)["beta"]) == pytest.approx(chains.estimate("beta").se)


def test_a_wild_quantile_is_not_rounded_below_the_median():
    x = np.random.default_rng(0).uniform(1, 2, (4, 250))
    x.flat[::42] = 1e30  # just too few to reach the 97.5% point, but within its error
    with warnings.catch_warnings(action="ignore"):
        row = ck.Chains(x).summary().iloc[0]
    assert row["97.5%"] > row["50%"]


def test_a_slice_of_the_summary_keeps_its_digits(chains):
    table = chains.summary()
    rate, _, beta = (line.split() for line in repr(table).splitlines()[1:])
    assert repr(table.loc[["beta"]]).splitlines()[1].split() == beta
    assert repr(table[["sd", "ess"]]).splitlines()[1].split() == [rate[0], rate[2], rate[7]]
    assert re.findall("<td>(.*)</td>", table.tail(1)._repr_html_()) == beta[1:]
    assert [line.split()[-1] for line in repr(table.T).splitlines()] == beta
    assert [line.split()[1] for line in repr(table.loc["beta"]).splitlines()[:8]] == beta[1:]
    assert repr(table["mean"]).split()[5] == beta[1]
    assert "count" in repr(table.describe()) and "beta" in repr(pd.concat([table, table], axis=1))


def test_a_row_of_small_numbers_is_in_one_notation():
    assert "e-" not in repr(ck.Chains(1e-4 + 5e-5 * autoregression(0, (4, 1000), 1)))
