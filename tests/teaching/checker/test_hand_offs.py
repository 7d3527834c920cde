import numpy as np
import pytest
from numpy.random import standard_t

import coursekit as ck
from coursekit.authoring import cells

OWN = np.random.default_rng(0)


def check(body):
    namespace = {"standard_t": standard_t, "own": OWN}
    exec(f"{cells.PRELUDE}\ndef answer(df, n, rng):\n    {body}", namespace)
    feedback = ck.check("04.2", namespace["answer"])
    assert namespace["standard_t"] is np.random.standard_t is standard_t and namespace["own"] is OWN
    return feedback


@pytest.mark.parametrize(
    ("call", "name"),
    [
        ("[rng.standard_t(df) for _ in range(n)]", "rng.standard_t"),
        ("rng.spawn(1)[0].standard_t(df, n)", "rng.standard_t"),
        ("np.random.default_rng().standard_t(df, n)", "rng.standard_t"),
        ("own.standard_t(df, n)", "rng.standard_t"),
        ("np.random.standard_t(df, n)", "np.random.standard_t"),
        ("standard_t(df, n)", "np.random.standard_t"),
        ("stats.t.rvs(df, size=n)", "stats.t.rvs"),
        ("stats.t(df).ppf(rng.random(n))", "stats.t.ppf"),
        ("ck.inverse_transform(stats.t(df), n, rng=rng)", "ck.inverse_transform"),
    ],
)
def test_a_hand_off_is_named(call, name):
    assert f"hands the work to `{name}`" in check(f"return {call}").message


@pytest.mark.slow
@pytest.mark.parametrize(
    "normals",
    [
        "stats.norm.rvs(size=(df + 1, n), random_state=rng)",
        "stats.norm.ppf(np.random.rand(df + 1, n))",
        "own.normal(size=(df + 1, n))",
    ],
)
def test_other_uses_of_the_libraries_pass(normals):
    body = f"z = {normals}; stats.t.sf(1, df); return z[0] / np.sqrt(np.mean(z[1:] ** 2, axis=0))"
    assert check(body)
