"""Notice when an answer hands its work to numpy, scipy or this package.

A call is named as a student would write it: ``rng.weibull`` (for ``np.random`` too),
``stats.truncnorm.rvs``, ``ck.allocate``. An exercise lists those that it rules out, with ``*`` as a
wild card. This is against shortcuts, and won't stop someone who sets out to hide one.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from fnmatch import fnmatchcase
from types import FrameType
from typing import Any

import numpy as np

from coursekit.teaching.checker.containment import replace

_LIBRARIES = {"coursekit": "ck", "scipy": "stats", "random": "random"}
#: These hold or describe things, so no wild card rules them out.
_HARMLESS = {"", "ck.Chains", "ck.Density", "ck.Discrete", "ck.Estimate", "ck.ess", "ck.rhat"}
#: The methods of a scipy object that draw, or that give quantiles.
_SAMPLING = {"rvs", "ppf", "isf", "random", "sample", "icdf", "iccdf"}
#: Following calls is slow, and a loop soon repeats itself, so only this many are followed.
_MOST_EVENTS = 20_000


class HandOffs:
    """Watches for the calls that match ``patterns``. The first one seen is ``found``."""

    def __init__(self, patterns: Sequence[str]) -> None:
        self.found, self._patterns, self._events = "", patterns, 0
        self._methods = [name for name in dir(np.random.Generator) if self._matches(f"rng.{name}")]
        watched = {m: self._watched(getattr(np.random.Generator, m), "rng") for m in self._methods}
        self._generator = type("Generator", (np.random.Generator,), watched)

    def generator(self, rng: np.random.Generator) -> np.random.Generator:
        """The same stream of numbers, watched."""
        return self._generator(rng.bit_generator) if self._methods else rng

    @contextmanager
    def watching_numpy(self, answer: Any) -> Iterator[None]:
        """Watch numpy's other generators too, wherever the answer can reach them."""
        default_rng, legacy = np.random.default_rng, vars(np.random)
        watched = {id(legacy[m]): self._watched(legacy[m], "np.random") for m in self._methods}
        watched[id(default_rng)] = lambda seed=None: self.generator(default_rng(seed))
        with ExitStack() as stack:
            for namespace in (legacy, getattr(answer, "__globals__", {})) if self._methods else ():
                for name, value in list(namespace.items()):
                    if type(value) is np.random.Generator:
                        replace(stack, namespace, name, self.generator(value))
                    elif id(value) in watched:
                        replace(stack, namespace, name, watched[id(value)])
            stack.callback(sys.setprofile, sys.getprofile())
            yield

    def follow(self, function: Callable[..., Any], *args: Any) -> Any:
        """Return ``function(*args)``, looking at the Python functions that it calls."""
        if not self._patterns:
            return function(*args)
        self._events = 0
        sys.setprofile(self._profile)
        try:
            return function(*args)
        finally:
            sys.setprofile(None)

    def _matches(self, name: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in self._patterns)

    def _watched(self, method: Any, owner: str) -> Callable[..., Any]:
        def watched(*args: Any, **keywords: Any) -> Any:
            if not _library(sys._getframe(1)):
                self.found = self.found or f"{owner}.{method.__name__}"
            return method(*args, **keywords)

        return watched

    def _profile(self, frame: FrameType, event: str, arg: Any) -> None:
        self._events += 1
        if self._events > _MOST_EVENTS:
            sys.setprofile(None)
        elif event == "call" and _library(frame) and frame.f_back and not _library(frame.f_back):
            name = _name(frame)
            if name in self._patterns or (name not in _HARMLESS and self._matches(name)):
                self.found = self.found or name


def _library(frame: FrameType) -> str:
    return _LIBRARIES.get(str(frame.f_globals.get("__name__")).partition(".")[0], "")


def _name(frame: FrameType) -> str:
    library, name, owner = _library(frame), frame.f_code.co_name, frame.f_locals.get("self")
    if library == "ck":
        name = name if owner is None else type(owner).__name__
        # The functions that a check hands to the answer are the package's too.
        given = frame.f_globals["__name__"].split(".")[1:2] in (["lectures"], ["teaching"])
        return "" if given else f"ck.{name}"
    if library == "stats" and owner is not None:
        if name not in _SAMPLING:
            return ""
        family = getattr(getattr(owner, "dist", owner), "name", type(owner).__name__)
        name = f"{family.removesuffix('_gen').removesuffix('_frozen')}.{name}"
    return f"{'qmc' if '_qmc' in frame.f_globals['__name__'] else library}.{name}"
