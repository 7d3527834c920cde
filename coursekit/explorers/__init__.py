"""Pictures with sliders. Each function returns an explorer; end a cell with it to show it."""

from coursekit.explorers.lecture00 import darts
from coursekit.explorers.lecture01 import lcg, randu_planes
from coursekit.explorers.lecture02 import inverse_cdf
from coursekit.explorers.lecture03 import accept_reject
from coursekit.explorers.lecture04 import box_muller, covariance_roots
from coursekit.explorers.lecture05 import running_mean
from coursekit.explorers.lecture06 import intervals
from coursekit.explorers.lecture07 import prior_and_data
from coursekit.explorers.lecture08 import importance
from coursekit.explorers.lecture09 import tilting
from coursekit.explorers.lecture10 import strata
from coursekit.explorers.lecture11 import metropolis
from coursekit.explorers.lecture12 import gibbs, shrinkage
from coursekit.explorers.lecture13 import diagnostics
from coursekit.explorers.lecture14 import variance_reduction
from coursekit.explorers.lecture15 import point_sets
from coursekit.explorers.lecture16 import adaptive_rejection, cross_entropy
from coursekit.explorers.lecture17 import trajectories

__all__ = [
    "accept_reject",
    "adaptive_rejection",
    "box_muller",
    "covariance_roots",
    "cross_entropy",
    "darts",
    "diagnostics",
    "gibbs",
    "importance",
    "intervals",
    "inverse_cdf",
    "lcg",
    "metropolis",
    "point_sets",
    "prior_and_data",
    "randu_planes",
    "running_mean",
    "shrinkage",
    "strata",
    "tilting",
    "trajectories",
    "variance_reduction",
]
