"""Other packages' optimizers on the unit cube, at their defaults unless one is unfair to them."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from workbench.compare.fingerprint import depends_on
from workbench.compare.peers.meter import Meter
from workbench.compare.peers.scenarios import CHEAP_RUNS, Scenario
from workbench.core.jit import Floats
from workbench.problems import Problem

LIBRARIES = (
    "cma", "DFO-LS", "ioh", "moocore", "nlopt", "optiprofiler", "optuna", "pybads", "pySOT", "torch",
)  # fmt: skip
_FIRST_STEP = 0.2


class Job(NamedTuple):
    meter: Meter
    start: Floats
    seed: int

    @property
    def fun(self) -> Callable[[Floats], float]:
        return self.meter.value

    @property
    def cube(self) -> Floats:
        return np.tile([0.0, 1.0], (self.start.size, 1))

    @property
    def constraints(self) -> list[optimize.NonlinearConstraint]:
        """The expensive constraints, which are free of charge at a point that `fun` has seen."""
        limits = optimize.NonlinearConstraint(self.meter.limits, -np.inf, 0)
        return [limits] if self.meter.case.problem.n_constraints else []


def _scipy(job: Job, method: str, fun: Callable[[Floats], float], **options: Any) -> Floats:
    return optimize.minimize(
        fun, job.start, method=method, bounds=job.cube, constraints=job.constraints, options=options
    ).x


def random(job: Job) -> None:
    job.meter.both(job.start)


def slsqp(job: Job) -> None:
    """Run SLSQP on values divided by the size of the first, since its first step is the gradient."""
    unit = abs(job.fun(job.start)) or 1.0
    _scipy(job, "SLSQP", lambda x: job.fun(x) / unit, ftol=1e-16, maxiter=job.meter.budget)


def slsqp_in_batches(job: Job) -> None:
    """Run SLSQP with a point and its finite differences in each batch."""
    unit = 0.0

    def value_and_gradient(x: Floats) -> tuple[float, Floats]:
        nonlocal unit
        steps = np.where(x < 0.5, 1e-8, -1e-8)
        values = job.meter.round(np.vstack([x, x + np.diag(steps)]))
        unit = unit or abs(values[0]) or 1.0
        return values[0] / unit, (values[1:] - values[0]) / (steps * unit)

    settings = {"method": "SLSQP", "jac": True, "bounds": job.cube, "options": {"ftol": 1e-16}}
    optimize.minimize(value_and_gradient, job.start, **settings)


def slsqp_unscaled(job: Job) -> None:
    """Run SLSQP in the problem's own units. Neither scaling is the better one on every suite."""
    bounds = job.meter.case.problem.bounds
    low, sides = bounds[:, 0], np.ptp(bounds, axis=1)
    optimize.minimize(
        lambda x: job.fun((x - low) / sides),
        low + job.start * sides,
        method="SLSQP",
        bounds=bounds,
        options={"ftol": 1e-11, "maxiter": job.meter.budget},
    )


def lbfgsb(job: Job) -> None:
    settings = {"method": "L-BFGS-B", "bounds": job.cube, "options": {"ftol": 1e-13, "gtol": 0}}
    optimize.minimize(job.meter.with_gradient, job.start, jac=True, **settings)


def slsqp_with_gradient(job: Job) -> None:
    """Run SLSQP on values divided by the first gradient's length, which makes its first step 0.2."""
    unit = float(np.linalg.norm(job.meter.with_gradient(job.start)[1])) / _FIRST_STEP or 1.0
    optimize.minimize(
        lambda x: job.fun(x) / unit,
        job.start,
        jac=lambda x: job.meter.with_gradient(x)[1] / unit,
        method="SLSQP",
        bounds=job.cube,
        options={"ftol": 1e-16},
    )


def cheap_first(job: Job) -> None:
    """Spend a quarter of the budget on the cheap model, and run COBYQA from its best point.

    Half of that goes to DIRECT and half to COBYQA. The true function gets first steps half as long.
    """
    if job.meter.remaining < job.meter.budget:  # it has ended early, and starts again
        return cobyqa(job)
    half = job.meter.budget // 4 * CHEAP_RUNS // 2
    best = optimize.direct(job.meter.cheap, job.cube.tolist(), maxfun=half)
    options = {"initial_tr_radius": _FIRST_STEP / 2, "final_tr_radius": 1e-3}
    job = job._replace(start=best.x)
    start = _scipy(job, "COBYQA", job.meter.cheap, maxfev=max(2 * half - best.nfev, 1), **options)
    _scipy(job._replace(start=start), "COBYQA", job.fun, **options | {"final_tr_radius": 1e-9})


def cobyqa(job: Job) -> None:
    _scipy(job, "COBYQA", job.fun, initial_tr_radius=_FIRST_STEP, final_tr_radius=1e-9)


def bobyqa(job: Job) -> None:
    import nlopt

    solver = nlopt.opt(nlopt.LN_BOBYQA, job.start.size)
    raised: list[BaseException] = []

    def objective(x: Floats, gradient: Floats) -> float:
        try:
            return job.fun(x)
        except BaseException as error:  # NLopt does not always pass one on
            raised.append(error)
            solver.force_stop()
            return 0.0

    solver.set_min_objective(objective)
    solver.set_lower_bounds(job.cube[:, 0])
    solver.set_upper_bounds(job.cube[:, 1])
    solver.set_initial_step(_FIRST_STEP)
    solver.set_xtol_abs(1e-9)
    with contextlib.suppress(nlopt.RoundoffLimited, nlopt.ForcedStop):
        solver.optimize(job.start)
    if raised:
        raise raised[0]


def lq_cma(job: Job) -> None:
    import cma

    quiet = {"verbose": -9, "verb_log": 0}
    cma.fmin_lq_surr2(job.fun, job.start, _FIRST_STEP, {"bounds": [0, 1], "seed": job.seed} | quiet)


def cma_in_batches(job: Job) -> None:
    """Run CMA-ES with a generation in each batch."""
    import cma

    options = {"bounds": [0, 1], "seed": job.seed, "popsize": job.meter.case.batch, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(job.start, _FIRST_STEP, options)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, job.meter.round(points).tolist())


def bads(job: Job) -> Floats | None:
    """Run BADS. Under noise it is told the budget, gets the deviation of 1, and recommends a point."""
    import pybads

    noisy, unit = bool(job.meter.deviation), job.meter.deviation or 1.0
    options = {"uncertainty_handling": noisy, "random_seed": job.seed, "display": "off"}
    options |= {"max_fun_evals": job.meter.budget} if noisy else {}
    low, high = job.cube.T
    box = low, high, low + 0.1, high - 0.1
    result = pybads.BADS(lambda x: job.fun(x) / unit, job.start, *box, options=options).optimize()
    return np.ravel(result.x) if noisy else None


def dycors(job: Job) -> None:
    from poap.controller import SerialController
    from pySOT import experimental_design, optimization_problems, strategy, surrogate

    np.random.seed(job.seed)  # noqa: NPY002 (pySOT draws from the global generator)
    size, box = job.start.size, optimization_problems.OptimizationProblem()
    box.dim, (box.lb, box.ub) = size, job.cube.T
    box.cont_var, box.int_var = np.arange(size), np.empty(0, int)
    controller = SerialController(job.fun)
    controller.strategy = strategy.DYCORSStrategy(
        job.meter.budget,
        box,
        experimental_design.SymmetricLatinHypercube(size, 2 * (size + 1)),
        surrogate.RBFInterpolant(size, box.lb, box.ub),
    )
    controller.run()


def dfols(job: Job) -> None:
    from dfols import solve

    solve(job.meter.output, job.start, bounds=tuple(job.cube.T), rhobeg=_FIRST_STEP)


def least_squares(job: Job) -> None:
    optimize.least_squares(job.meter.output, job.start, bounds=job.cube.T)


def tpe(job: Job) -> None:
    _run_optuna(job, "TPESampler", n_startup_trials=_startup(job))


def gp(job: Job) -> None:
    exact = not job.meter.case.noise
    _run_optuna(job, "GPSampler", n_startup_trials=_startup(job), deterministic_objective=exact)


def nsga2(job: Job) -> None:
    """Run NSGA-II with a population of 10. Its usual 50 would leave no room for a second generation."""
    _run_optuna(job, "NSGAIISampler", population_size=10)


def _startup(job: Job) -> int:
    """Return Optuna's ten random trials, or fewer if they would overfill a batch or eat the budget."""
    batch = job.meter.case.batch
    return batch if batch > 1 else min(10, job.meter.budget // 4)


def _run_optuna(job: Job, sampler: str, **options: Any) -> None:
    import optuna

    meter, case = job.meter, job.meter.case

    def coordinate(trial: Any, axis: int) -> float:
        if axis not in case.whole:
            return float(trial.suggest_float(str(axis), 0, 1))
        if axis in case.categories:
            level = trial.suggest_categorical(str(axis), range(case.levels[axis]))
        else:
            level = trial.suggest_int(str(axis), 0, case.levels[axis] - 1)
        return case.position(axis, level)

    def ask() -> tuple[Any, Floats]:
        trial = study.ask()
        return trial, np.array([coordinate(trial, axis) for axis in range(job.start.size)])

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    study = optuna.create_study(
        sampler=getattr(optuna.samplers, sampler)(seed=job.seed, **options),
        directions=["minimize"] * case.n_objectives,
    )
    # Repeated points are free, so a study that keeps repeating them has to be ended.
    while meter.remaining and len(study.get_trials(deepcopy=False)) < 1.5 * meter.budget:
        for trial, point in [ask() for _ in range(case.batch)]:
            output, limits = meter.both(point)
            for index, limit in enumerate(limits):
                trial.set_constraint(str(index), limit)
            study.tell(trial, np.ravel(output).tolist())


PEERS = {
    peer.__name__: peer
    for peer in (bads, bobyqa, cobyqa, dycors, lq_cma, slsqp, slsqp_unscaled, tpe, random)
}
# With those that run only in some settings.
ALL_PEERS = PEERS | {
    peer.__name__: peer
    for peer in (
        gp,
        nsga2,
        cma_in_batches,
        slsqp_in_batches,
        dfols,
        least_squares,
        lbfgsb,
        slsqp_with_gradient,
        cheap_first,
    )
}


@depends_on("compare/peers", libraries=LIBRARIES)
def restarted(peer: str, meter: Meter, rng: np.random.Generator, start: Any = 0.5) -> Floats | None:
    """Run a peer, and again from a random point whenever it ends early without recommending one."""
    start, recommended = np.full(meter.case.problem.dimension, start), None
    while meter.remaining and recommended is None:
        recommended = ALL_PEERS[peer](Job(meter, start, int(rng.integers(1, 2**31))))
        start = rng.random(start.size)
    return recommended


class PeerSearch(NamedTuple):
    """A peer as a method for `compare`. It starts at random, so that its trials are independent."""

    name: str
    code: str  # the fingerprint of the peers and their libraries, for the cache

    def __call__(self, fun: Any, bounds: Floats, max_evals: int, seed: int) -> None:
        meter = Meter(Scenario(Problem("", fun, bounds)), max_evals, 0)
        rng = np.random.default_rng(seed)
        with meter.until_spent():
            restarted(self.name, meter, rng, rng.random(len(bounds)))
