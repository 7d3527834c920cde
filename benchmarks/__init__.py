"""Time the course beside its peers. Run it as ``python course.py bench [SECTION ...]``."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# The exact posterior and the browser driver are those that the tests use.
sys.path.append(str(ROOT / "tests"))
