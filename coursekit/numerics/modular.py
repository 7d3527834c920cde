"""Exact arithmetic modulo m, and the prime factors from which a generator's period follows.

sympy could find the factors too, but would add 85 MB to the installation.
"""

import math

import numpy as np

from coursekit.core.arrays import Array

_SMALL_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41)
# With those thirteen as witnesses, the Miller-Rabin test makes no mistake below this.
_CERTAIN_BELOW = 3 * 10**24
_MOST_STEPS = 500_000  # A prime factor p takes about sqrt(p) steps to find.
_TOO_HARD = (
    "The period can't be found: that takes the prime factors of m, and for this m they are too "
    "large to find with certainty. Try a power of two, or an m below 2**64."
)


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


def prime_factors(n: int) -> set[int]:
    """Return the distinct primes that divide the positive integer ``n``, or refuse in a second."""
    found = set()
    for p in range(2, 1000):
        while n % p == 0:
            found.add(p)
            n //= p
    if n == 1:
        return found
    if n.bit_length() > 256:  # Even the bounded search below would be slow.
        raise ValueError(_TOO_HARD)
    if _passes_miller_rabin(n):
        if n >= _CERTAIN_BELOW:
            raise ValueError(_TOO_HARD)
        return found | {n}
    divisor = _divisor(n)
    return found | prime_factors(divisor) | prime_factors(n // divisor)


def multiple_of_every_period(m: int) -> tuple[int, set[int]]:
    """Return a number that every period modulo ``m`` divides, and its prime factors.

    Modulo a prime power q = p^e, the steps that can be undone form a group of size
    q * q * (p - 1) / p, and any other step ends at a fixed point.
    """
    primes = prime_factors(m)
    multiple = m * m * math.prod(p - 1 for p in primes)
    return multiple, primes.union(*(prime_factors(p - 1) for p in primes))


def _passes_miller_rabin(n: int) -> bool:
    """Modulo a prime, w^(n-1) is 1, and the only square roots of 1 are 1 and -1."""
    odd, halvings = n - 1, 0
    while odd % 2 == 0:
        odd, halvings = odd // 2, halvings + 1
    return all(
        pow(w, odd, n) == 1 or any(pow(w, odd << i, n) == n - 1 for i in range(halvings))
        for w in _SMALL_PRIMES
    )


def _divisor(n: int) -> int:
    """Pollard's rho: x -> x^2 + shift cycles modulo a factor of n before it does modulo n."""
    slow, fast, shift = 2, 2, 1
    for _ in range(_MOST_STEPS):
        slow = (slow * slow + shift) % n
        fast = ((fast * fast + shift) ** 2 + shift) % n
        divisor = math.gcd(fast - slow, n)
        if divisor == n:  # It cycled modulo every factor at once, so try another map.
            slow, fast, shift = 2, 2, shift + 1
        elif divisor > 1:
            return divisor
    raise ValueError(_TOO_HARD)
