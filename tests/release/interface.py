"""Describe what a user's notebooks and scripts can rely on, and compare two such descriptions.

A description maps each part to its subjects, and each subject to a list of entries. An entry is a
name, with its parameters if it can be called: ``"value"`` or ``"ci(level=0.95)"``.

This file is also run against a release's own code, so it uses public paths only.
"""

import argparse
import ast
import contextlib
import importlib
import inspect
import json
import re
import runpy
import sys
import tomllib
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy import stats

import coursekit as ck
from coursekit import datasets, explorers, models

ROOT = Path(ck.__file__).parents[1]
MODULES = ["", ".datasets", ".explorers", ".models", ".plots", ".testing"]
#: What the example of an explorer in docs/authoring.md imports.
AUTHORING = {
    ".explorers.controls": ["slider"],
    ".explorers.frame": ["Explorer", "Frame"],
    ".plots.histograms": ["bars"],
}


def names():
    """Each public module's names."""
    found = {}
    for suffix in [*MODULES, *AUTHORING]:
        module = importlib.import_module(f"coursekit{suffix}")
        listed = AUTHORING.get(suffix) or module.__all__
        found[module.__name__] = [entry(name, getattr(module, name)) for name in sorted(listed)]
    return found


def results():
    """The attributes and methods of each public class, and of each kind of result."""
    with warnings.catch_warnings(action="ignore", category=ck.ReliabilityWarning):
        return {subject: _members(thing) for subject, thing in _examples().items()}


def _examples():
    z, u, rng = stats.norm(), stats.uniform(), np.random.default_rng(0)
    bell = ck.Density(logpdf=lambda x: -(x**2) / 2)
    chains = ck.Chains(rng.normal(size=(2, 100)))
    rare = ck.cross_entropy(lambda x: x.sum(axis=1), [z, z], 4, 1000, rng=rng)
    return {
        "Chains": chains,
        "Chains.summary": chains.summary(),
        "Density": bell,
        "Discrete": ck.Discrete([0, 1], [0.5, 0.5]),
        "Estimate": ck.Estimate(1.0, 0.1, 100),
        "Independence": ck.Independence(z),
        "LCG": ck.LCG.randu(1),
        "MetropolisUpdate": ck.MetropolisUpdate(lambda x, state: 0.0),
        "Proposal": ck.Proposal(lambda x, rng: x, lambda to, origin: 0.0),
        "RandomWalk": ck.RandomWalk(1.0),
        "accept_reject": ck.accept_reject(u, u, 10, rng=rng),
        "check": ck.check("00.1", lambda n, rng: rng.integers(1, 7, (2, n)).sum(axis=0)),
        "cross_entropy": rare,
        "cross_entropy: a stage": rare.stages[0],
        "cross_entropy: its proposal": rare.proposal,
        "laplace": ck.laplace(lambda x: -(x @ x) / 2, [1.0, 1.0]),
        "quasi_monte_carlo": ck.quasi_monte_carlo(np.exp, u, 1024, rng=rng),
        "randomness_report": ck.randomness_report(rng.random(20_000)),
        "tilt in closed form": ck.tilt(z, 1),
        "tilt by quadrature": ck.tilt(u, 1),
        "truncate": ck.truncate(z, 1),
        "truncate a Density": ck.truncate(bell, 1),
        "weighted_sample": ck.weighted_sample(z, stats.t(5), 1000, rng=rng),
        "explorers: any": explorers.variance_reduction(),
    } | {f"datasets.{name}": getattr(datasets, name)() for name in datasets.__all__}


def returned():
    """For functions whose results `results` covers under another name, which kind each returns."""
    z, rng = stats.norm(), np.random.default_rng(0)
    short = {"warmup": 20, "rng": rng}
    update = {"x": lambda state, rng: rng.normal()}
    dose_priors = {"alpha_mean": 0, "alpha_sd": 1, "beta_mean": 0, "beta_sd": 1}
    rate_priors = {"shape": 2, "beta_shape": 1, "beta_rate": 1}
    accepted = type(ck.accept_reject(z, z, 10, rng=rng))
    with warnings.catch_warnings(action="ignore", category=ck.ReliabilityWarning):
        made = {
            "adaptive_rejection": ck.adaptive_rejection(z, 10, rng=rng),
            "antithetic": ck.antithetic(np.exp, z, 100, rng=rng),
            "control_variates": ck.control_variates(
                np.exp, z, 100, controls=np.sin, means=0, rng=rng
            ),
            "expectation": ck.expectation(np.exp, z, 100, rng=rng),
            "gibbs": ck.gibbs(update, {"x": 0.0}, 20, **short),
            "hmc": ck.hmc(lambda x: -(x**2) / 2, np.negative, 0.0, 20, **short),
            "importance": ck.importance(np.exp, z, z, 100, rng=rng),
            "integrate": ck.integrate(np.exp, 0, 1, 100, rng=rng),
            "metropolis": ck.metropolis(lambda x: -(x**2) / 2, 0.0, 20, **short),
            "sample_where": ck.sample_where(z.rvs, np.signbit, 10, rng=rng),
            "simulate": ck.simulate(lambda n, rng: rng.random(n), 100, rng=rng),
            "stratified": ck.stratified(np.exp, z, 1000, rng=rng),
            "tail_probability": ck.tail_probability(z, 3, 100, rng=rng),
            "dose_response": models.dose_response([1, 2], 9, [3, 6], 20, **dose_priors, **short),
            "failure_rates": models.failure_rates([1, 2], [1, 1], 20, **rate_priors, **short),
        }
    kinds = {"Chains": ck.Chains, "Estimate": ck.Estimate, "like accept_reject": accepted}
    return {k: [name for name, x in made.items() if isinstance(x, kinds[k])] for k in kinds}


def explorer_settings():
    """Each explorer's controls and readouts."""
    found = {}
    for name in sorted(explorers.__all__):
        explorer = getattr(explorers, name)()
        found[name] = [f"control {key}" for key in explorer.controls]
        found[name] += [f"readout {key}" for key in explorer.readout]
    return found


def exercises():
    """The heading of each exercise's stub. A check calls the answer, so it may gain nothing."""
    found = {}
    for path in sorted(ROOT.glob("notebooks/[0-9][0-9]_*.ipynb")):
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            for tag in cell["metadata"].get("tags", []):
                if tag.startswith("stub:"):
                    nodes = ast.parse("".join(cell["source"])).body
                    stub = [node for node in nodes if isinstance(node, ast.FunctionDef)][-1]
                    found[tag.removeprefix("stub:")] = [
                        f"def {stub.name}({ast.unparse(stub.args)})"
                    ]
    return found


def commands():
    """The commands of course.py and of coursekit, with their arguments and flags."""
    launcher = runpy.run_path(str(ROOT / "course.py"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    found = {
        "course.py": ["install", *launcher["COMMANDS"]],
        "course.py install": list(project["optional-dependencies"]),
    }
    for name, (_, words, _) in launcher["COMMANDS"].items():
        if name not in ("lab", "test"):  # These hand their options to JupyterLab and pytest.
            found |= _usage(f"course.py {name}", _parser_of(words[0]))
    return found | _usage("coursekit", _parser_of("coursekit"))


PARTS = {
    part.__name__: part
    for part in (names, results, returned, explorer_settings, exercises, commands)
}


def breaches(then, now):
    """Say what a part of a release's description had that today's lacks. Additions are fine."""
    found = []
    for subject, entries in then.items():
        today = {_name(text): text for text in now.get(subject, [])}
        for old in entries:
            new = today.get(_name(old))
            if new is None:
                found.append(f"{subject}: {old} is gone")
            elif new != old and not _takes_every_call(_parameters(old), _parameters(new)):
                found.append(f"{subject}: {old} has become {new}")
    return found


def entry(name, thing):
    """A name, followed by its parameters without their annotations if it can be called."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return name
    signature = inspect.signature(thing)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    text = str(signature.replace(parameters=bare, return_annotation=signature.empty))
    return name + re.sub(r"=<[^>]*>", "=...", text)  # Such a default has no lasting repr.


def _members(thing):
    if isinstance(thing, pd.DataFrame):
        rows = [] if isinstance(thing.index, pd.RangeIndex) else thing.index
        return [f"column {name}" for name in thing.columns] + [f"row {name}" for name in rows]
    return [
        entry(name, getattr(thing, name)) if _is_method(thing, name) else name
        for name in dir(thing)
        if not name.startswith("_")
    ]


def _is_method(thing, name):
    return name not in getattr(thing, "__dict__", ()) and callable(getattr(type(thing), name, None))


def _parser_of(module):
    """Run a module as a command, as far as the moment when it would read its arguments."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = SystemExit
        # runpy warns if another test has imported the module already.
        with contextlib.suppress(SystemExit), warnings.catch_warnings(action="ignore"):
            runpy.run_module(module, run_name="__main__")
    return parse.call_args.args[0]


def _usage(command, parser):
    actions, found = parser._actions, {}
    words = [flag for action in actions for flag in action.option_strings]
    for place, action in enumerate([a for a in actions if not a.option_strings], start=1):
        if isinstance(action.choices, dict):
            words += list(action.choices)
            for name, subparser in action.choices.items():
                found |= _usage(f"{command} {name}", subparser)
        else:
            words.append(f"argument {place} takes {action.nargs or 1}")
    required = sum(action.required and action.nargs != "*" for action in actions)
    return {command: [*words, f"{required} required"]} | found


def _name(text):
    """What identifies an entry: all of it, unless it is a name with parameters."""
    call = re.fullmatch(r"(\w+)\(.*\)", text)
    return call[1] if call else text


def _parameters(text):
    """An entry's parameters: the names by position, each keyword's default, and the catch-alls."""
    if "(" not in text:
        return None
    a = ast.parse(f"def {text}: pass").body[0].args
    ordered = a.posonlyargs + a.args
    defaults = [None] * (len(ordered) - len(a.defaults)) + a.defaults + a.kw_defaults
    return argparse.Namespace(
        positions=[p.arg for p in ordered],
        keywords={p.arg for p in a.args + a.kwonlyargs},
        defaults={
            p.arg: d and ast.unparse(d)
            for p, d in zip(ordered + a.kwonlyargs, defaults, strict=True)
        },
        star=bool(a.vararg),
        stars=bool(a.kwarg),
    )


def _takes_every_call(old, new):
    if old is None or new is None:
        return False
    return (
        new.positions[: len(old.positions)] == old.positions
        and old.keywords <= new.keywords
        and all(new.defaults[name] == d for name, d in old.defaults.items() if d)
        and all(d for name, d in new.defaults.items() if name not in old.defaults)
        and (not old.star or (new.star and new.positions == old.positions))
        and new.stars >= old.stars
    )


if __name__ == "__main__":
    description = {name: part() for name, part in PARTS.items()}
    Path(sys.argv[1]).write_text(json.dumps(description), encoding="utf-8")
