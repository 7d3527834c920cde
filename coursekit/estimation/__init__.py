"""Estimators. Each is an average, worked out by `engine` and judged by `reliability`."""
