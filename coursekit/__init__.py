"""Tested implementations of the methods in the Monte Carlo course.

The lectures use it as ``import coursekit as ck``. Figures, sliders and statistical assertions
are imported on request: ``from coursekit import explorers, plots, testing``.
"""

from coursekit.core.errors import EnvelopeError, ReliabilityWarning, show_problems
from coursekit.distributions.density import Density
from coursekit.distributions.discrete import Discrete
from coursekit.methods.accept_reject import accept_reject, envelope_constant, sample_where
from coursekit.methods.adaptive_rejection import adaptive_rejection
from coursekit.methods.antithetic import antithetic
from coursekit.methods.control_variates import control_variates
from coursekit.methods.cross_entropy import cross_entropy
from coursekit.methods.gibbs import MetropolisUpdate, gibbs
from coursekit.methods.hamiltonian import hmc
from coursekit.methods.importance_sampling import importance, weighted_sample
from coursekit.methods.integration import expectation, integrate
from coursekit.methods.inverse_cdf import inverse_transform, quantile
from coursekit.methods.laplace import laplace
from coursekit.methods.lcg import LCG
from coursekit.methods.mcmc_diagnostics import ess, rhat
from coursekit.methods.metropolis_hastings import metropolis
from coursekit.methods.proposals import Independence, Proposal, RandomWalk
from coursekit.methods.quasi_monte_carlo import quasi_monte_carlo
from coursekit.methods.randomness_tests import randomness_report
from coursekit.methods.simulation_studies import simulate
from coursekit.methods.stratified_sampling import allocate, stratified
from coursekit.methods.tilting import tail_probability, tilt
from coursekit.methods.transformations import (
    binomial_from_bernoulli,
    box_muller,
    gamma_from_exponentials,
    multivariate_normal,
)
from coursekit.methods.truncation import truncate
from coursekit.results.chains import Chains
from coursekit.results.estimate import Estimate
from coursekit.teaching.checker.verdict import check, hint

__all__ = [
    "Chains",
    "Density",
    "Discrete",
    "EnvelopeError",
    "Estimate",
    "Independence",
    "LCG",
    "MetropolisUpdate",
    "Proposal",
    "RandomWalk",
    "ReliabilityWarning",
    "accept_reject",
    "adaptive_rejection",
    "allocate",
    "antithetic",
    "binomial_from_bernoulli",
    "box_muller",
    "check",
    "control_variates",
    "cross_entropy",
    "envelope_constant",
    "ess",
    "expectation",
    "gamma_from_exponentials",
    "gibbs",
    "hint",
    "hmc",
    "importance",
    "integrate",
    "inverse_transform",
    "laplace",
    "metropolis",
    "multivariate_normal",
    "quantile",
    "quasi_monte_carlo",
    "randomness_report",
    "rhat",
    "sample_where",
    "show_problems",
    "simulate",
    "stratified",
    "tail_probability",
    "tilt",
    "truncate",
    "weighted_sample",
]
