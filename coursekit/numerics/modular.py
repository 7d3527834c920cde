"""Exact arithmetic modulo m, on arrays."""

import numpy as np

from coursekit.core.arrays import Array


def exact_type(m: int) -> type:
    """Use 64 bits if a * x + c fits, or if m divides 2^64, so that overflow does no harm."""
    return np.uint64 if m <= 2**32 or 2**64 % m == 0 else object


def reduce_modulo(x: Array, m: int) -> None:
    """Replace ``x`` by ``x % m``."""
    if m != 2**64:  # There, overflow has already done it.
        x -= x // m * m  # numpy's // is several times quicker than its %.


def signed(x: Array, m: int) -> Array:
    """Return ``x`` in a signed type, so that a user can subtract one number from another."""
    if m > 2**63:
        return x.astype(object)
    return x.astype(np.int64) if x.dtype == object else x.view(np.int64)
