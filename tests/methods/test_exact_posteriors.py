import pytest
from support.posteriors import pump_exact, serum_exact


def agrees(value, published):
    return value == pytest.approx(
        float(published), abs=0.51 * 10.0 ** -len(published.split(".")[1])
    )


@pytest.mark.parametrize(
    ("name", "published"),
    {
        "ed50": "0.00660826",
        "ed50_median": "0.0065865",
        "ed50_sd": "0.00069724",
        "alpha": "9.39691",
        "alpha_sd": "1.26745",
        "beta": "1.87111",
        "beta_sd": "0.25696",
        "correlation": "0.98860",
    }.items(),
)
def test_serum(name, published):
    assert agrees(serum_exact()[name], published)


def test_pumps():
    exact = pump_exact()
    means = "0.070247 0.154026 0.104042 0.123204 0.626400 0.613364 0.824144 0.824144 1.295593"
    sds = "0.02694 0.09231 0.03992 0.03100 0.29244 0.13512 0.52805 0.52805 0.57800 0.39061"
    assert all(map(agrees, exact["rate"], [*means.split(), "1.840978"]))
    assert all(map(agrees, exact["rate_sd"], sds.split()))
    assert agrees(exact["beta"], "2.486250") and agrees(exact["beta_sd"], "0.716513")
    assert agrees(exact["beta_median"], "2.4043") and agrees(exact["prior_mean"], "0.786962")
    assert agrees(pump_exact(0.01)["beta"], "2.468035")
