"""The worked Bayesian models of lectures 11 to 13, as functions of your own data."""

from coursekit.models.doses import dose_response
from coursekit.models.rates import failure_rates

__all__ = ["dose_response", "failure_rates"]
