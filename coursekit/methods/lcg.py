"""The linear congruential generator, in exact arithmetic (lecture 01)."""

import math
from typing import Self, overload

import numpy as np

from coursekit.core.arguments import count, exact_integer, storable
from coursekit.core.arrays import Array, Floats
from coursekit.core.blocks import BLOCK
from coursekit.numerics.modular import exact_type, multiple_of_every_period, reduce_modulo, signed
from coursekit.reliability.short_period import refuse_if_stuck, warn_if_repeating

_BELOW_ONE = 1 - 2.0**-53  # the largest float less than 1


class LCG:
    """The generator ``x -> (a * x + c) % m``. It is for study; for real work use numpy's.

    Any sampler that needs only uniform numbers accepts one as its ``rng``.

    Parameters
    ----------
    a, c, m : int
        The multiplier, the increment and the modulus, of any size.
    seed : int
        The starting state. The first output is the state after it.

    Attributes
    ----------
    a, c, m : int
        As given, with ``a`` and ``c`` reduced modulo ``m``.
    state : int
        The latest state.

    References
    ----------
    G. Marsaglia (1968), Random numbers fall mainly in the planes, *Proceedings of the National
    Academy of Sciences*.

    A. B. Owen (2013), *Monte Carlo Theory, Methods and Examples*, chapter 3.

    Examples
    --------
    >>> small = LCG(13, 0, 31, seed=1)
    >>> small.states(4).tolist(), small.period()
    ([13, 14, 27, 10], 30)
    """

    def __init__(self, a: int, c: int, m: int, seed: int) -> None:
        self.m = exact_integer(m, "m", minimum=2)
        self.a, self.c = exact_integer(a, "a") % self.m, exact_integer(c, "c") % self.m
        self.state = exact_integer(seed, "seed") % self.m
        if self.c == self.state == 0:
            raise ValueError(
                f"With c=0 and seed={seed} the generator is stuck at 0 for ever, whatever the "
                f"multiplier. Choose a seed from 1 to {self.m - 1}."
            )

    @classmethod
    def minstd(cls, seed: int) -> Self:
        """Park and Miller's "minimal standard": a = 16807, c = 0, m = 2^31 - 1."""
        return cls(16807, 0, 2**31 - 1, seed)

    @classmethod
    def randu(cls, seed: int) -> Self:
        """IBM's notorious RANDU: a = 65539, c = 0, m = 2^31. It expects an odd seed."""
        return cls(65539, 0, 2**31, seed)

    @classmethod
    def java(cls, seed: int) -> Self:
        """The generator in ``java.util.Random``: a = 25214903917, c = 11, m = 2^48.

        ``seed`` is the state itself. Java's ``new Random(s)`` starts from ``s ^ 25214903917``,
        and shows at most the top 32 bits of each state, ``state >> 16``.
        """
        return cls(25214903917, 11, 2**48, seed)

    def states(self, n: int) -> Array:
        """Return the next ``n`` states: 64-bit integers, or Python's own if m exceeds 2^63.

        Examples
        --------
        >>> print(LCG.minstd(1).states(10_000)[-1])
        1043618065
        """
        return signed(self._advance(storable(n)), self.m)

    @overload
    def random(self, size: None = None) -> float: ...
    @overload
    def random(self, size: int | tuple[int, ...]) -> Floats: ...
    def random(self, size: int | tuple[int, ...] | None = None) -> float | Floats:
        """Return the next states divided by m: numbers in [0, 1), or just one if no size is given.

        A generator that is stuck at one state is refused. A request so long that the numbers in
        it repeat issues a `ReliabilityWarning`.

        Examples
        --------
        >>> LCG(5, 3, 8, seed=0).random(4).tolist()
        [0.375, 0.25, 0.625, 0.5]
        """
        sides = () if size is None else size if isinstance(size, tuple) else (size,)
        shape = [count(side, "size", minimum=0) for side in sides]
        refuse_if_stuck(self.a, self.c, self.m, self.state)
        x = self._advance(storable(math.prod(shape), name="size"))
        warn_if_repeating(x)
        u = np.asarray(x / self.m, dtype=float)  # u_i = x_i / m
        np.minimum(u, _BELOW_ONE, out=u)  # Once m passes 2^53, the largest states can round to 1.
        return float(u[0]) if size is None else u.reshape(shape)

    def _advance(self, n: int) -> Array:
        """Make the next ``n`` states, a block at a time so that numpy does the arithmetic."""
        a, c, m = self.a, self.c, self.m
        x: Array = np.empty(n, dtype=exact_type(m))
        x[:1] = (a * self.state + c) % m  # x_{i+1} = (a x_i + c) mod m
        done = 1
        while done < n:
            if done <= BLOCK:  # Blocks double in length until they fill the processor's cache.
                k, (A, C) = done, self._leap(done)
            block = x[done : done + k]  # x_{i+k} = (A x_i + C) mod m
            np.multiply(A, x[done - k : min(done, n - k)], out=block)
            block += C
            reduce_modulo(block, m)
            done += k
        if n:
            self.state = int(x[-1])
        return x

    def _leap(self, k: int) -> tuple[int, int]:
        """Return A and C such that ``k`` steps are the one step ``x -> (A * x + C) % m``."""
        a, c, m = self.a + self.m, self.c, self.m  # The same a modulo m, but never 0 or 1.
        A = pow(a, k, (a - 1) * m)  # a^k, to a modulus that keeps the division below exact
        return A % m, c * (A - 1) // (a - 1) % m  # C = c (1 + a + ... + a^(k-1))

    def jump(self, k: int) -> Self:
        """Skip the next ``k`` states, in about log2(k) operations, and return this generator.

        Examples
        --------
        >>> LCG.minstd(1).jump(10_000).state
        1043618065
        """
        self.state = self._after(exact_integer(k, "k"), self.state)
        return self

    def period(self) -> int:
        """Return the length of the cycle that the states end up in, not counting any lead-in.

        The generator does not move. The answer comes from the prime factors of m and not from
        walking round the cycle; if those are out of reach, a ``ValueError`` says so.

        Examples
        --------
        >>> LCG.randu(1).period() == 2**29
        True
        >>> LCG(2, 0, 24, seed=1).period()  # 2, 4, and then 8, 16, 8, 16, ...
        2
        """
        # A lead-in lasts no longer than the highest power of a prime in m, so x is on the cycle.
        x = self._after(self.m.bit_length(), self.state)
        period, primes = multiple_of_every_period(self.m)
        for p in primes:
            while period % p == 0 and self._after(period // p, x) == x:
                period //= p
        return period

    def __repr__(self) -> str:
        return f"LCG(a={self.a}, c={self.c}, m={self.m}, seed={self.state})"

    def _after(self, k: int, x: int) -> int:
        A, C = self._leap(k)
        return (A * x + C) % self.m
