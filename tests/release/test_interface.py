"""Today's package still offers all that each release did. These tests need no git history."""

import functools

import pytest
from release.interface import PARTS, breaches, names
from release.releases import RELEASES

import coursekit as ck

SLOW = {"explorer_settings"}  # It draws every explorer.


@functools.cache
def today(part):
    return PARTS[part]()


@pytest.mark.parametrize(
    ("release", "part"),
    [
        pytest.param(release, part, marks=[pytest.mark.slow] * (part in SLOW))
        for release in RELEASES
        for part in release.interface
    ],
    ids=str,
)
def test_nothing_released_has_gone_or_changed(release, part):
    found = breaches(release.interface[part], today(part))
    assert not found, "\n".join(found)


def test_a_renamed_argument_and_a_lost_name_are_noticed(monkeypatch):
    monkeypatch.setattr(ck, "box_muller", lambda size, *, rng=None: None)
    monkeypatch.setattr(ck, "__all__", [name for name in ck.__all__ if name != "quantile"])
    assert breaches(RELEASES[0].interface["names"], names()) == [
        "coursekit: box_muller(n, *, rng=None) has become box_muller(size, *, rng=None)",
        "coursekit: quantile(dist, u) is gone",
    ]


@pytest.mark.parametrize(
    ("old", "new", "allowed"),
    [
        ("f(a, b=1)", "f(a, b=1, c=2, *, d=3)", True),
        ("f(a, *, b)", "f(a=0, b=1)", True),
        ("f(a, /)", "f(a, *rest, **more)", True),
        ("f(a, b)", "f(b, a)", False),
        ("f(a, b=1)", "f(a, c=2, b=1)", False),
        ("f(a, b=1)", "f(a, b=2)", False),
        ("f(a, b=None)", "f(a, b)", False),
        ("f(a, b=1)", "f(a, *, b=1)", False),
        ("f(a)", "f(a, /)", False),
        ("f(a)", "f(a, *, b)", False),
        ("f(a, *, b=1)", "f(a)", False),
        ("f(*rest)", "f(a=1, *rest)", False),
        ("f(a, **more)", "f(a)", False),
        ("mean", "mean()", False),
        ("mean()", "mean", False),
        ("readout F(x)", "readout F(y)", False),
        ("def answer(n)", "def answer(n, rng=None)", False),
    ],
)
def test_only_a_change_that_keeps_every_old_call_working_is_allowed(old, new, allowed):
    assert (breaches({"m": [old]}, {"m": [new, "extra"], "other": []}) == []) == allowed
