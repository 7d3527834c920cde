"""The benchmarks' checks can fail, and their tables land in the right place. Nothing is timed."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import coursekit as ck

if not (Path(ck.__file__).parents[1] / "benchmarks").is_dir():
    pytest.skip("The benchmarks come only with a clone.", allow_module_level=True)

from benchmarks import __main__ as command
from benchmarks import cluster, frames, mcmc, report, samplers, scale, timing


@pytest.mark.parametrize("make", samplers.CONTESTS)
def test_a_sampler_and_its_peer_pass_where_wrong_draws_fail(make):
    contest = make(5000)
    draws = np.asarray(contest.ours(1))
    contest.check(draws)
    contest.check(contest.theirs(1))
    for wrong in (draws[:-1], np.maximum(draws, np.sort(draws)[1000])):
        with pytest.raises(AssertionError):
            contest.check(wrong)


@pytest.mark.slow
@pytest.mark.parametrize("answers", [(True, False), (False, True)])
def test_a_race_checks_both_sides(answers):
    jobs = [lambda seed, answer=answer: answer for answer in answers]
    with pytest.raises(AssertionError, match="wrong"):
        timing.race(jobs, lambda answer: timing.require(answer, "wrong"), repeats=1)


def test_chains_with_the_wrong_centre_or_spread_fail():
    draws = mcmc.fitted(1, chains=4, n=2000)
    mcmc.check(draws)
    centre = draws.mean(axis=(0, 1))
    with pytest.raises(AssertionError, match="mean of alpha"):
        mcmc.check(draws + [0.2, 0])
    with pytest.raises(AssertionError, match="variance of alpha"):
        mcmc.check(centre + 0.9 * (draws - centre))


def test_nutpie_is_given_the_same_posterior_and_its_gradient():
    theta, steps = np.array([8.0, 1.5]), 1e-5 * np.eye(2)
    value, gradient = mcmc.value_and_gradient(theta)
    slopes = (mcmc.log_posterior(theta + steps) - mcmc.log_posterior(theta - steps)) / 2e-5
    assert value == pytest.approx(mcmc.log_posterior(theta))
    assert gradient == pytest.approx(slopes)


@pytest.mark.slow
def test_another_picture_fails():
    explorer = frames.make("darts")
    explorer.set(n=explorer.controls["n"].options[-1][1])
    right = frames.through_pyplot(explorer)
    frames.check(explorer.png, right)
    with pytest.raises(AssertionError, match="differ"):
        frames.check(explorer.set(n=explorer.controls["n"].options[0][1]).png, right)


def test_the_quick_png_holds_the_very_pixels_that_were_drawn():
    explorer = frames.make("darts")
    Image.open(io.BytesIO(explorer.png)).verify()  # the checksums
    decoded = np.asarray(Image.open(io.BytesIO(explorer.png)))
    assert np.array_equal(decoded, explorer._canvas.pixels())
    assert (decoded[..., 3] == 255).all()


def test_a_study_fails_if_it_is_biased_or_differs_in_the_last_bit():
    study = ck.simulate(cluster.trial, 10_000, rng=1)
    cluster.check(study, study)
    width = study["width"]
    nudged = study | {"width": replace(width, value=np.nextafter(width.value, 0))}
    biased = study | {"width": replace(width, value=width.value + 10 * width.se)}
    for pair in [(study, nudged), (biased, biased)]:
        with pytest.raises(AssertionError):
            cluster.check(*pair)


def test_peak_memory_sees_an_array_that_has_been_freed():
    assert 8e6 <= scale.peak_memory(lambda: np.ones(10**6).sum()) < 9e6


def test_a_goal_is_judged_before_rounding():
    assert report.against(19.96, 20) == ["20×", "20×", "**no**"]
    assert report.against(1234, 150) == ["1,200×", "150×", "yes"]
    assert report.against(0.5, None) == ["0.50×", "none", "–"]
    assert [report.duration(x) for x in (0.00312, 0.998, 61)] == ["3.1 ms", "1.0 s", "61 s"]


def test_writing_replaces_one_section_and_nothing_else(tmp_path):
    page, other = tmp_path / "page.md", "<!-- begin b -->\nkept\n<!-- end b -->\n"
    page.write_text(f"Before.\n<!-- begin a -->\nold\n<!-- end a -->\n{other}", encoding="utf-8")
    for _ in range(2):
        report.write(page, "a", report.table(["x", "y"], [["2×", r"\1"]]))
    table = "| x | y |\n| --- | --- |\n| 2× | \\1 |"
    expected = f"Before.\n<!-- begin a -->\n\n{table}\n\n<!-- end a -->\n{other}"
    with pytest.raises(ValueError, match="begin c"):
        report.write(page, "c", "lost")
    assert page.read_text(encoding="utf-8") == expected


def test_a_wrong_answer_fails_the_command_and_is_not_written(tmp_path, monkeypatch):
    page = tmp_path / "performance.md"
    page.write_bytes(command.PAGE.read_bytes())
    for section in command.SECTIONS:
        report.write(page, section, f"old {section}")
    monkeypatch.setattr(command, "PAGE", page)
    monkeypatch.setattr(samplers, "run", lambda quick: timing.require(False, "wrong"))
    monkeypatch.setattr(scale, "run", lambda quick: "new scale")
    assert command.main(["samplers", "scale", "--write"]) == 1
    text = page.read_text(encoding="utf-8")
    assert "old samplers" in text and "new scale" in text and "old scale" not in text


@pytest.mark.slow
def test_every_excused_mutant_is_one_that_the_solution_has():
    from benchmarks.mutants import excused, mutants
    from coursekit.authoring import cells

    for exercise, reasons in excused().items():
        assert set(reasons) <= set(mutants(cells.source(exercise, "solution")))


def test_a_mutant_differs_by_one_operator():
    from benchmarks.mutants import mutants

    found = set(mutants("assert a < b\nx = a - b").values())
    assert found == {f"assert a < b\nx = {rest}" for rest in ("a + b", "b - a", "a", "b")}
