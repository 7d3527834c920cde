"""Factors A of a covariance A A', for steps and masses. A flat A stands for a diagonal matrix."""

from typing import Any

import numpy as np

from coursekit.core.arrays import Floats


def times(rows: Floats, factor: Floats) -> Floats:
    """Return ``rows @ factor``."""
    return rows * factor if factor.ndim < 2 else rows @ factor


def as_matrix(factor: Floats) -> Floats:
    """Write a flat factor out in full."""
    return np.diag(factor) if factor.ndim == 1 else factor


def scale_factor(scale: Any) -> Floats:
    """Return the user's standard deviations, or complain."""
    sd = np.array(scale, dtype=float)
    if sd.ndim > 1 or not sd.size or not (np.isfinite(sd) & (sd > 0)).all():
        raise ValueError(
            f"scale must be a positive number, or one for each coordinate, not {scale!r}. "
            "Give a covariance matrix as cov=."
        )
    return sd


def cholesky_factor(cov: Any, asymmetry: float = 1e-8) -> Floats:
    """Return the Cholesky factor of the user's covariance matrix, or complain."""
    matrix = np.atleast_2d(np.array(cov, dtype=float))
    if matrix.shape != (len(matrix),) * 2 or not np.isfinite(matrix).all():
        raise ValueError(f"cov must be a square matrix of finite numbers, not {cov!r}.")
    sd = np.sqrt(abs(np.diag(matrix)))
    if (abs(matrix - matrix.T) > asymmetry * np.outer(sd, sd)).any():
        raise ValueError("cov must be symmetric: cov[i][j] and cov[j][i] are the same covariance.")
    try:
        return np.linalg.cholesky(matrix).astype(float)
    except np.linalg.LinAlgError:
        raise ValueError(
            "cov must be positive definite, so that the walk can step in every direction. Look "
            "for a variance that is not positive, or a correlation of 1 or more."
        ) from None


def mass_factor(mass: Any, d: int) -> Floats:
    """Return a factor of the inverse of the user's mass, or complain."""
    try:
        if np.shape(mass) in [(), (d,)]:
            return np.ones(d) / np.sqrt(scale_factor(mass))
        if np.shape(mass) == (d, d):  # It is often a computed inverse, and so less symmetric.
            return np.linalg.inv(cholesky_factor(mass, asymmetry=1e-6)).T.astype(float)
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"mass must be a positive number, one for each of the {d} coordinate(s), or a symmetric "
        "positive definite matrix. The inverse of the target's covariance is a good choice."
    )
