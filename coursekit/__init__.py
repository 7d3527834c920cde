"""Tested implementations of the methods in the Monte Carlo course.

The lectures use it as ``import coursekit as ck``. Figures, sliders and statistical assertions
are imported on request: ``from coursekit import explorers, plots, testing``.
"""

from coursekit.core.density import Density
from coursekit.core.discrete import Discrete
from coursekit.core.errors import EnvelopeError, ReliabilityWarning, show_problems
from coursekit.core.estimate import Estimate
from coursekit.estimation.controls import control_variates
from coursekit.estimation.entropy import cross_entropy
from coursekit.estimation.importance import importance, weighted_sample
from coursekit.estimation.mirroring import antithetic
from coursekit.estimation.plain import expectation, integrate
from coursekit.estimation.quasi import quasi_monte_carlo
from coursekit.estimation.stratification import allocate, stratified
from coursekit.estimation.studies import simulate
from coursekit.estimation.tails import tail_probability
from coursekit.estimation.tilting import tilt
from coursekit.exercises.checker import check, hint
from coursekit.mcmc.approximation import laplace
from coursekit.mcmc.chains import Chains
from coursekit.mcmc.diagnostics import ess, rhat
from coursekit.mcmc.hamiltonian import hmc
from coursekit.mcmc.hastings import metropolis
from coursekit.mcmc.proposals import Independence, Proposal, RandomWalk
from coursekit.mcmc.scan import gibbs
from coursekit.mcmc.within import MetropolisUpdate
from coursekit.sampling.adaptive import adaptive_rejection
from coursekit.sampling.envelope import envelope_constant
from coursekit.sampling.generators import LCG
from coursekit.sampling.inversion import inverse_transform, quantile
from coursekit.sampling.randomness import randomness_report
from coursekit.sampling.rejection import accept_reject, sample_where
from coursekit.sampling.transformations import (
    binomial_from_bernoulli,
    box_muller,
    gamma_from_exponentials,
    multivariate_normal,
)
from coursekit.sampling.truncation import truncate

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
