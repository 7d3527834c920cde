"""Effective draws of ED50 a second, warm-up included, on the serum posterior of lecture 11.

Every sampler returns its draws of (alpha, beta) as ``(chain, draw, 2)``.
"""

import inspect
import statistics
from functools import cache, partial

import numpy as np
from scipy import optimize
from support.posteriors import DOSE, MICE, SURVIVORS, serum_exact

import coursekit as ck
from benchmarks import report
from benchmarks.timing import require, timed

LOG_DOSE, TRIALS = np.log(DOSE), np.full(len(DOSE), float(MICE))
START = np.array([10.0, 2.0])
MANY, WARMUP, KEPT = 256, 1000, 4000
FEW, KEPT_BY_FEW = 4, 10_000


def log_posterior(theta):
    """At one point, or at each row of many. The course and emcee both call this."""
    alpha, beta = theta.T
    logit = np.multiply.outer(beta, LOG_DOSE) + alpha[..., np.newaxis]
    likelihood = logit @ SURVIVORS - np.logaddexp(0, logit) @ TRIALS
    return likelihood - ((alpha - 10) ** 2 + (beta - 1) ** 2) / 200


def walk(seed):
    settings = {"chains": MANY, "warmup": WARMUP, "vectorized": True}
    return ck.metropolis(log_posterior, START, KEPT, **settings, rng=seed).draws


def fitted(seed, chains=MANY, n=KEPT):
    proposal = ck.Independence(ck.laplace(log_posterior, START, vectorized=True))
    settings = {"chains": chains, "warmup": WARMUP, "vectorized": True}
    return ck.metropolis(log_posterior, START, n, proposal=proposal, **settings, rng=seed).draws


def default(seed):
    return ck.metropolis(log_posterior, START, KEPT_BY_FEW, rng=seed).draws


def ensemble(seed):
    """emcee's default move, with the walkers starting in a small ball round the mode."""
    import emcee

    mode = optimize.minimize(lambda theta: -log_posterior(theta), START).x
    ball = mode + 1e-4 * np.random.default_rng(seed).normal(size=(MANY, 2))
    sampler = emcee.EnsembleSampler(MANY, 2, log_posterior, vectorize=True)
    state = emcee.State(ball, random_state=np.random.RandomState(seed).get_state())
    state = sampler.run_mcmc(state, WARMUP, store=False)
    sampler.run_mcmc(state, KEPT)
    return sampler.get_chain().swapaxes(0, 1)


def value_and_gradient(theta):
    """`log_posterior` again, in the loops that numba compiles best."""
    alpha, beta = theta[0], theta[1]
    value = -((alpha - 10) ** 2 + (beta - 1) ** 2) / 200
    gradient = np.array([(10 - alpha) / 100, (1 - beta) / 100])
    for i in range(len(LOG_DOSE)):
        logit = alpha + beta * LOG_DOSE[i]
        softplus = np.logaddexp(0.0, logit)
        value += SURVIVORS[i] * logit - MICE * softplus
        residual = SURVIVORS[i] - MICE * np.exp(logit - softplus)
        gradient[0] += residual
        gradient[1] += residual * LOG_DOSE[i]
    return value, gradient


def jittered_start(seed):
    return START + np.random.default_rng(seed).uniform(-1, 1, 2)


@cache
def through_python():
    """nutpie's public route for a hand-written model. Each gradient passes through Python."""
    import numba
    from nutpie.compiled_pyfunc import from_pyfunc

    function = numba.njit(value_and_gradient)
    return from_pyfunc(
        2,
        lambda: function,
        lambda *seeds: lambda theta: {"theta": theta.copy()},
        [np.dtype("float64")],
        [(2,)],
        ["theta"],
        make_initial_point_fn=jittered_start,
    )


@cache
def compiled():
    """The same function behind C pointers, which is the form that nutpie gives a PyMC model."""
    import numba
    from numba.types import CPointer, double, int64, uint64, voidptr
    from nutpie.compile_pymc import CompiledPyMCModel

    function, vector = numba.njit(value_and_gradient), CPointer(double)

    @numba.cfunc(int64(uint64, vector, vector, vector, voidptr))
    def evaluate(size, theta, gradient, value, data):
        value[0], slopes = function(numba.carray(theta, 2))
        gradient[0], gradient[1] = slopes
        return 0 if np.isfinite(value[0]) else 4  # nutpie's code for a step to reject

    @numba.cfunc(int64(uint64, uint64, vector, vector, voidptr))
    def record(size, recorded, theta, out, data):
        out[0], out[1] = theta[0], theta[1]
        return 0

    # The class is not public, and the release pinned for later Pythons has one more field.
    later = {"shared_var_keys": {}}.items()
    return CompiledPyMCModel(
        **{name: value for name, value in later if name in CompiledPyMCModel.__annotations__},
        compiled_logp_func=evaluate,
        compiled_expand_func=record,
        initial_point_func=jittered_start,
        shape_info=(["theta"], [slice(0, 2)], [(2,)]),
        n_expanded=2,
        _n_dim=2,
        _shapes={"theta": (2,)},
        user_data=np.zeros(1),
        shared_data={},
        dims={},
        _coords={},
        logp_func=None,
        expand_func=None,
    )


def nuts(model, cores, seed, n=KEPT_BY_FEW):
    import nutpie

    renamed = "adaptation" in inspect.signature(nutpie.sample).parameters
    low_rank = {"adaptation": "low_rank"} if renamed else {"low_rank_modified_mass_matrix": True}
    trace = nutpie.sample(
        model(),
        draws=n,
        chains=FEW,
        cores=cores,
        seed=seed,
        **low_rank,
        progress_bar=False,
        save_warmup=False,
    )
    return trace.posterior["theta"].to_numpy()


def ed50(draws):
    return np.exp(-draws[..., 0] / draws[..., 1])


def check(draws) -> None:
    """Each mean and variance must lie within five standard errors of its value by quadrature."""
    exact = serum_exact()
    for name, x in {"alpha": draws[..., 0], "beta": draws[..., 1], "ed50": ed50(draws)}.items():
        z = (x - exact[name]) / exact[f"{name}_sd"]
        for moment, error in {"mean": z, "variance": z**2 - 1}.items():
            se = error.std() / np.sqrt(ck.ess(error, method="mean"))
            off = abs(error.mean()) / se
            require(off < 5, f"The {moment} of {name} is off by {off:.1f} standard errors.")


EMCEE, NUTPIE = f"emcee, {MANY} walkers", "nutpie, compiled, every core"
WALK, FITTED = f"self-tuned walk, {MANY} chains", f"fitted proposal, {MANY} chains"
FITTED_FEW, DEFAULT = f"fitted proposal, {FEW} chains", f"the default call, {FEW} chains"
SAMPLERS = {
    WALK: walk,
    FITTED: fitted,
    FITTED_FEW: partial(fitted, chains=FEW, n=KEPT_BY_FEW),
    DEFAULT: default,
    EMCEE: ensemble,
    NUTPIE: partial(nuts, compiled, min(FEW, report.cores())),
    "nutpie, compiled, one core": partial(nuts, compiled, 1),
    # These chains share the interpreter's lock, so more cores are no help.
    "nutpie, `from_pyfunc`, one core": partial(nuts, through_python, 1),
}
GOALS = {(WALK, EMCEE): 20, (FITTED, EMCEE): 150, (FITTED, NUTPIE): 10}


def measure(sampler, seed: int) -> tuple[float, float, float]:
    """Seconds, effective draws, and effective draws a second."""
    seconds, draws = timed(sampler, seed)
    check(draws)
    ess = ck.ess(ed50(draws))
    return seconds, ess, ess / seconds


def run(quick: bool) -> str:
    import emcee  # noqa: F401

    # Imports and compilation are done before any clock starts.
    check(fitted(0, FEW))
    for model in (compiled, through_python):
        nuts(model, 1, seed=0, n=100)
    rounds = [
        {name: measure(sampler, seed) for name, sampler in SAMPLERS.items()}
        for seed in range(1, 2 if quick else 4)
    ]
    rows, rate = [], {}
    for name in SAMPLERS:
        columns = zip(*(results[name] for results in rounds), strict=True)
        seconds, ess, rate[name] = map(statistics.median, columns)
        rows.append([name, report.duration(seconds), *map(report.rounded, (ess, rate[name]))])
    leads = [
        [ours, peer, *report.against(rate[ours] / rate[peer], GOALS.get((ours, peer)))]
        for ours in (WALK, FITTED, FITTED_FEW, DEFAULT)
        for peer in (EMCEE, NUTPIE)
    ]
    return "\n\n".join(
        [
            report.table(["sampler", "time", "effective draws", "a second"], rows),
            report.table(["course", "peer", "lead", "goal", "met"], leads),
            f"With {report.versions('emcee', 'nutpie', 'numba', 'arviz-stats')}.",
        ]
    )
