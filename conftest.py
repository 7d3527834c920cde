"""Settings shared by the unit tests, the doctests and the notebooks."""

import os

from hypothesis import HealthCheck, settings

os.environ["COURSEKIT_PROGRESS"] = "0"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
