"""Wrong answers made from any model solution, with no knowledge of its exercise."""

import copy
import inspect
from functools import partial

import numpy as np


def _each(change, result):
    """Apply ``change`` to the result, or to each thing in it if it returns several."""
    if isinstance(result, tuple):
        return tuple(_each(change, part) for part in result)
    return change(np.asarray(result, dtype=float))


def noise(solution):
    rng = np.random.default_rng(0)
    return lambda *args: _each(lambda x: rng.normal(0, 1e6, x.shape), solution(*args))


def constant(solution):
    value = []

    def flat(x):
        value.append(x.mean())
        return np.full(x.shape, value[0])

    return lambda *args: _each(flat, solution(*args))


def biased(solution, factor):
    """The first thing that it returns is scaled."""

    def answer(*args):
        result = solution(*args)
        first, *rest = result if isinstance(result, tuple) else [result]
        first = factor * np.asarray(first, dtype=float)
        return (first, *rest) if rest else first

    return answer


def error_scaled(solution, factor):
    def answer(*args):
        estimate, se, *rest = solution(*args)
        return estimate, factor * se, *rest

    return answer


def honest_noise(solution, centred):
    """A huge scatter, with an error bar to match."""
    rng = np.random.default_rng(0)

    def answer(*args):
        estimate, _, *rest = solution(*args)
        return centred * estimate + rng.normal(0, 1e6), 1e6, *rest

    return answer


def ignoring(solution, position):
    """One argument stays as it was in the first call."""
    first = []

    def answer(*args):
        first[:] = first or [args[position]]
        given = copy.deepcopy(first[0]) if isinstance(first[0], np.ndarray | list) else first[0]
        return solution(*args[:position], given, *args[position + 1 :])

    return answer


def fixed_seed(solution):
    return lambda *args: solution(*args[:-1], np.random.default_rng(42))


def battery(solution, statement):
    """Functions that make each wrong answer, by name."""
    names = list(inspect.signature(solution).parameters)
    makers = {"noise": noise, "a constant": constant}
    makers |= {f"times {factor}": partial(biased, factor=factor) for factor in (0.95, 1.05)}
    if "estimate and its" in statement or "its standard error" in statement:
        makers |= {f"error times {f}": partial(error_scaled, factor=f) for f in (0.85, 1.15)}
        makers["noise with an honest error"] = partial(honest_noise, centred=False)
        makers["a right estimate lost in noise"] = partial(honest_noise, centred=True)
    for position, name in enumerate(names):
        key = "a fixed seed" if name == "rng" else f"ignoring {name}"
        makers[key] = fixed_seed if name == "rng" else partial(ignoring, position=position)
    return {name: partial(make, solution) for name, make in makers.items()}
