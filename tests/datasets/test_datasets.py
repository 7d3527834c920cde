from importlib import resources

import pandas as pd
import pytest

from coursekit import datasets

HOURS = [74, 57, 48, 29, 502, 12, 70, 21, 29, 386, 59, 27, 153, 26, 326]
CONTENTS = {
    "air_conditioning": {"hours": HOURS},
    "rats": {
        "dose_rank": range(1, 11),
        "trials": 15,
        "deaths": [0, 0, 2, 2, 8, 10, 12, 14, 15, 14],
    },
    "serum": {
        "dose": [0.0028, 0.0056, 0.0112, 0.0225, 0.045],
        "mice": 40,
        "survivors": [5, 19, 31, 34, 39],
    },
    "pumps": {
        "pump": range(1, 11),
        "failures": [5, 1, 5, 14, 3, 19, 1, 1, 4, 22],
        "thousand_hours": [94.32, 15.72, 62.88, 125.76, 5.24, 31.44, 1.048, 1.048, 2.096, 10.48],
    },
}
each_data_set = pytest.mark.parametrize("name", datasets.__all__)


@each_data_set
def test_values_and_types_from_any_working_directory(name, tmp_path, monkeypatch):
    (tmp_path / f"{name}.csv").write_text("decoy\n1\n")
    monkeypatch.chdir(tmp_path)
    pd.testing.assert_frame_equal(getattr(datasets, name)(), pd.DataFrame(CONTENTS[name]))


@each_data_set
def test_changing_one_copy_leaves_the_next_alone(name):
    first = getattr(datasets, name)()
    first.iloc[0, 0] = -1
    assert getattr(datasets, name)().iloc[0, 0] > 0


@each_data_set
def test_file_and_help_both_give_the_source(name):
    assert "\n# Source: " in (resources.files(datasets) / f"{name}.csv").read_text()
    assert "Source: " in getattr(datasets, name).__doc__
