"""Our methods as an Optuna sampler. Optuna is an optional extra, so it is imported late."""

import importlib.util
from typing import Any

from workbench.optimizers.registry import PROPOSERS, configure
from workbench.support.arguments import require_count


def optuna_sampler(method: str = "auto", *, seed: int | None = None, noisy: bool = False) -> Any:
    """Return a sampler for `optuna.create_study(sampler=optuna_sampler())`.

    It learns from every trial in the study, whoever chose it. The first trial is drawn at random. So is
    a parameter that only some trials have, unless one categorical or integer parameter decides which.
    When a range changes, the trials within the new one still count; one that keeps changing is drawn
    at random, with a warning. It heeds `trial.set_constraint`, and takes a pruned trial for a failed
    one. Unless `noisy`, it repeats no trial's shared parameters while others are left.

    Parameters
    ----------
    method : str
        A method that is asked for points. Only "auto" and "bayesian" take several `directions`.
    seed : int, optional
        Makes the study repeatable.
    noisy : bool
        Whether the same parameters give different values.

    Examples
    --------
    >>> import optuna
    >>> import workbench as wb
    >>> study = optuna.create_study(sampler=wb.optuna_sampler(seed=0))
    >>> study.optimize(lambda t: abs(t.suggest_int("layers", 2, 20, step=2) - 7.6), n_trials=10)
    >>> study.best_params
    {'layers': 8}
    """
    configure(method, None)
    if method not in PROPOSERS:
        raise ValueError(
            f"Method {method!r} runs its own loop. These work: {', '.join(PROPOSERS)}."
        )
    if importlib.util.find_spec("optuna") is None:
        raise ImportError("This needs Optuna: run pip install optuna.")
    from workbench.adapters.sampler import Sampler

    return Sampler(method, None if seed is None else require_count("seed", seed, least=0), noisy)
