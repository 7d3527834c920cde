"""Stationary chains with known autocorrelation, and checks of a sampler's moments."""

import warnings
from contextlib import contextmanager

import numpy as np
from scipy import signal

import coursekit as ck
from coursekit.testing import assert_estimates


def autoregression(phi, shape, rng):
    """Standard normal chains with autocorrelation ``phi ** lag``, as (chain, draw)."""
    noise = np.random.default_rng(rng).normal(size=shape)
    noise[:, 1:] *= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], noise)


def assert_moments(chains, label, mean, sd):
    """The mean and the variance, each within its Monte Carlo error."""
    assert_estimates(chains.estimate(label), mean)
    assert_estimates(chains.estimate(lambda p: (chains[label] - mean) ** 2), sd**2)


@contextmanager
def unwarned():
    """For tests that read a result's ``warnings`` instead."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ck.ReliabilityWarning)
        yield
