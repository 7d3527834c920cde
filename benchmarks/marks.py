"""How often does a check fail a right answer, or pass a wrong one?

Run it as ``python benchmarks/marks.py [--seeds N] [NN ...]``. Each model solution is checked under
N seeds, and each wrong answer in the tests under a tenth as many.
"""

import argparse
import contextlib
import io
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path
from unittest import mock

from scipy import stats

import coursekit as ck
from coursekit.teaching.checker.attempt import LEVEL, Attempt
from coursekit.teaching.checker.registry import all_exercises

sys.path.append(str(Path(__file__).parents[1] / "tests"))


@dataclass(frozen=True)
class Row:
    exercise: str
    #: The false-failure chance that the check's statistical tests are allowed, in all.
    designed: float
    right_runs: int
    right_failed: int
    wrong_answers: int
    wrong_runs: int
    wrong_passed: int


def measure(exercise: str, seeds: int) -> Row:
    from support.answers import answers_to, from_notebook

    solution = from_notebook(exercise, "solution")
    wrong = [test.answer for test in answers_to(exercise) if not test.is_right]
    with contextlib.redirect_stdout(io.StringIO()):
        with mock.patch.object(Attempt, "level", return_value=LEVEL) as level:
            failed = sum(not ck.check(exercise, solution, rng=seed) for seed in range(seeds))
        verdicts = [
            ck.check(exercise, answer, rng=seed).passed
            for answer in wrong
            for seed in range(max(1, seeds // 10))
        ]
    designed = LEVEL * level.call_count / seeds
    return Row(exercise, designed, seeds, failed, len(wrong), len(verdicts), sum(verdicts))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lectures", nargs="*", metavar="NN", default=[""])
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    exercises = [id for lecture in options.lectures for id in all_exercises(lecture)]
    print("exercise  by design  solution runs  failed  wrong answers   runs  passed")
    rows = []
    with ProcessPoolExecutor() as pool:
        for row in pool.map(partial(measure, seeds=options.seeds), exercises):
            print("{:8}{:11.0e}{:15}{:8}{:15}{:7}{:8}".format(*astuple(row)), flush=True)
            rows.append(row)
    runs, failed, answers, tries, passed = map(
        sum, zip(*(astuple(r)[2:] for r in rows), strict=True)
    )
    upper = stats.beta.ppf(0.95, failed + 1, runs - failed)
    print(
        f"\n{len(rows)} exercises. By design at most {max(row.designed for row in rows):.0e} each."
        f"\nSolutions failed {failed} of {runs:,} runs (below {upper:.1e} on average, with 95% "
        f"confidence).\n{answers} wrong answers passed {passed} of {tries:,} runs."
    )
    return int(failed + passed > 0)


if __name__ == "__main__":
    sys.exit(main())
