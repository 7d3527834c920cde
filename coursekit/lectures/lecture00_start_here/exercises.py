"""The check for the practice exercise."""

import numpy as np
from scipy import stats

from coursekit.teaching.checker.attempt import Attempt
from coursekit.teaching.checker.complaints import require
from coursekit.teaching.checker.registry import exercise


@exercise("00.1", "two_dice(n, rng)")
def two_dice(attempt: Attempt) -> str:
    """Hints:
    1. `rng.integers(low, high, size=n)` gives n whole numbers from `low` up to `high`, but not
       including `high`.
    2. Roll each die separately, with `rng.integers(1, 7, size=n)`, and add the two arrays.
    """

    def total(*faces: range) -> object:
        values, ways = np.unique(np.add.outer(*faces), return_counts=True)
        return stats.rv_discrete(values=(values, ways / ways.sum()))

    mistakes = {
        "No die shows a six: `rng.integers` leaves out its upper limit.": total(
            range(1, 6), range(1, 6)
        ),
        "Your dice run from 0 to 5.": total(range(6), range(6)),
        "You doubled one die. Roll two.": total(range(2, 13, 2), range(1)),
        "Every total is equally likely, but real dice make 7 in more ways than 2.": total(
            range(2, 13), range(1)
        ),
    }
    totals = attempt.draws()
    require(np.ptp(totals) > 0, "Every total is the same. Roll afresh each time.")
    attempt.follows(totals, total(range(1, 7), range(1, 7)), mistakes)
    return "Your totals behave like those of two fair dice."
