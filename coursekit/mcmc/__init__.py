"""Markov chain Monte Carlo: proposals, samplers, and the diagnostics that judge their draws."""
