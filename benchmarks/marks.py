"""How often does a check fail a right answer, or pass a wrong one?

Run it as ``python benchmarks/marks.py [--seeds N] [--only PART] [NN ...]``. The parts are
solutions: each under N seeds at full size, and under 4 N at the least, as a slow answer is judged;
wrong: each wrong answer in the tests, under N / 10 seeds;
mutants: each solution with one operator changed.
"""

import argparse
import contextlib
import io
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy import stats

sys.path += [str(Path(__file__).parents[1] / folder) for folder in ("", "tests")]

from support.answers import answers_to, defined, from_notebook

import coursekit as ck
from benchmarks.mutants import excused, mutants
from coursekit.authoring import cells
from coursekit.teaching.checker import guard, verdict
from coursekit.teaching.checker.attempt import LEVEL, Attempt
from coursekit.teaching.checker.registry import all_exercises


def check(exercise: str, answer: Any, seed: int | None = None) -> Any:
    with contextlib.redirect_stdout(io.StringIO()):
        return ck.check(exercise, answer, rng=seed)


def solution_runs(exercise: str, seeds: int, least: bool) -> list[tuple[bool, float, list[float]]]:
    """For each seed: the verdict, the seconds taken, and the p-values that decided it."""
    solution, rejects, runs = from_notebook(exercise, "solution"), Attempt.rejects, []
    p_values: dict[Attempt, list[float]] = {}

    def noting(attempt: Attempt, p: float) -> bool:
        p_values.setdefault(attempt, []).append(p)
        return rejects(attempt, p)

    patience = mock.patch.object(verdict, "PATIENCE", -1 if least else verdict.PATIENCE)
    with mock.patch.object(Attempt, "rejects", noting), patience:
        for seed in range(seeds):
            started = time.process_time()
            feedback = check(exercise, solution, seed)
            if least and feedback.passed and verdict.SLOW not in feedback.message:
                break  # This check has only one size.
            if not feedback.passed:
                print(f"seed {seed}: {feedback.message}", flush=True)
            last = p_values.popitem()[1] if p_values else []
            runs.append((feedback.passed, time.process_time() - started, last))
            p_values.clear()
    return runs


def solutions(pool: Any, exercises: list[str], seeds: int) -> int:
    failures = 0
    for size, count in ("full", seeds), ("least", 4 * seeds):
        work = partial(solution_runs, seeds=count, least=size == "least")
        results = {id: r for id, r in zip(exercises, pool.map(work, exercises), strict=True) if r}
        runs = [run for result in results.values() for run in result]
        failed = sum(not passed for passed, _, _ in runs)
        p = np.array([p for _, _, p_values in runs for p in p_values])
        seconds = {id: np.median([run[1] for run in result]) for id, result in results.items()}
        slowest = max(seconds, key=lambda id: seconds[id], default="")
        bound = stats.beta.ppf(0.95, failed + 1, len(runs) - failed)
        designed = LEVEL * max((len(p_values) for _, _, p_values in runs), default=0)
        print(
            f"At {size} size, {len(results)} solutions failed {failed} of {len(runs):,} runs: "
            f"below {bound:.1e}, with 95% confidence.\n"
            f"  By design at most {designed:.1e} each. "
            f"Of {len(p):,} p-values,",
            ", ".join(f"{np.sum(p < cut)} are below {cut:g}" for cut in (1e-2, 1e-3, 1e-4, 1e-5)),
            f"\n  Processor time: median {np.median([*seconds.values()]):.2f} s, and at most "
            f"{seconds.get(slowest, 0):.2f} s, for {slowest}.",
            flush=True,
        )
        failures += failed
    return failures


def wrong_verdicts(exercise: str, seeds: int) -> list[bool]:
    answers = [test.answer for test in answers_to(exercise) if not test.is_right]
    return [check(exercise, answer, seed).passed for answer in answers for seed in range(seeds)]


def wrong(pool: Any, exercises: list[str], seeds: int) -> int:
    seeds = max(1, seeds // 10)
    results = list(pool.map(partial(wrong_verdicts, seeds=seeds), exercises))
    passed, runs = sum(map(sum, results)), sum(map(len, results))
    missed = [id for id, result in zip(exercises, results, strict=True) if any(result)]
    print(f"{runs // seeds} wrong answers passed {passed} of {runs:,} runs.", *missed)
    return passed


def mutant_fates(exercise: str) -> dict[str, str]:
    fates = {}
    # Many mutants never end. No solution needs even half of this.
    with mock.patch.object(guard, "TIME_LIMIT", 4), mock.patch.object(guard, "MEMORY_LIMIT", 3e8):
        for name, source in mutants(cells.source(exercise, "solution")).items():
            feedback = check(exercise, defined(exercise, source))
            stopped = "so it was stopped" in feedback.message
            fates[name] = "passed" if feedback.passed else "stopped" if stopped else "failed"
    return fates


def mutation(pool: Any, exercises: list[str], seeds: int) -> int:
    fates, reasons, unexplained = [], excused(), 0
    for exercise, found in zip(exercises, pool.map(mutant_fates, exercises), strict=True):
        fates += found.values()
        for name, fate in found.items():
            if (fate == "passed") != (name in reasons.get(exercise, {})):
                opening = "No reason is listed for" if fate == "passed" else "Listed, yet failed:"
                print(f"{opening} {exercise}: {name}", flush=True)
                unexplained += 1
    print(
        f"Of {len(fates):,} mutants, {fates.count('failed'):,} failed, {fates.count('stopped')} "
        f"were stopped and {fates.count('passed')} passed. {unexplained} disagree with the list."
    )
    return unexplained


PARTS = {"solutions": solutions, "wrong": wrong, "mutants": mutation}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lectures", nargs="*", metavar="NN", default=[""])
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--only", choices=PARTS)
    options = parser.parse_args()
    exercises = [id for lecture in options.lectures for id in all_exercises(lecture)]
    parts = [PARTS[options.only]] if options.only else PARTS.values()
    with ProcessPoolExecutor() as pool:
        return int(sum(part(pool, exercises, options.seeds) for part in parts) > 0)


if __name__ == "__main__":
    sys.exit(main())
