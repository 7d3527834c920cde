"""Pictures with sliders. Each function returns an explorer; end a cell with it to show it."""

from coursekit.lectures.lecture00_start_here.explorer import darts
from coursekit.lectures.lecture01_pseudorandom_numbers.explorer import lcg, randu_planes
from coursekit.lectures.lecture02_inverse_cdf.explorer import inverse_cdf
from coursekit.lectures.lecture03_accept_reject.explorer import accept_reject
from coursekit.lectures.lecture04_transformations.explorer import box_muller, covariance_roots
from coursekit.lectures.lecture05_monte_carlo_integration.explorer import running_mean
from coursekit.lectures.lecture06_simulation_studies.explorer import intervals
from coursekit.lectures.lecture07_bayesian_simulation.explorer import prior_and_data
from coursekit.lectures.lecture08_importance_sampling.explorer import importance
from coursekit.lectures.lecture09_tilted_sampling.explorer import tilting
from coursekit.lectures.lecture10_stratified_sampling.explorer import strata
from coursekit.lectures.lecture11_metropolis_hastings.explorer import metropolis
from coursekit.lectures.lecture12_gibbs_sampling.explorer import gibbs, shrinkage
from coursekit.lectures.lecture13_mcmc_diagnostics.explorer import diagnostics
from coursekit.lectures.lecture14_variance_reduction.explorer import variance_reduction
from coursekit.lectures.lecture15_quasi_monte_carlo.explorer import point_sets
from coursekit.lectures.lecture16_adaptive_proposals.explorer import (
    adaptive_rejection,
    cross_entropy,
)
from coursekit.lectures.lecture17_hamiltonian_monte_carlo.explorer import trajectories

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
