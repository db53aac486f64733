"""Analyse and plan accelerated life tests. The names listed here are the public interface."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that a plain fit doesn't wait for the Bayesian and plotting libraries.
_HOMES = {
    "errors": ["InputError", "Question", "Cancelled", "Caution"],
    "data.durations": ["convert_time"],
    "data.life": ["LifeData"],
    "data.mission": ["Mission"],
    "data.reading.missions": ["read_mission"],
    "models.acceleration": ["acceleration_factor"],
    "data.profile": ["Profile", "Step"],
    "data.scheme": ["Scheme"],
    "data.censoring": ["apply_scheme", "check_scheme", "infer_scheme"],
    "data.reading.read": ["read_data", "read_profile"],
    "models.model": ["Model"],
    "models.competing": ["CompetingModes"],
    "models.fitting_problem": ["loglik"],
    "simulation.design": ["Design"],
    "simulation.draw": ["simulate"],
    "inference.methods": ["fit"],
    "inference.results": ["Estimate", "Estimates"],
    "inference.checks.goodness": ["goodness_of_fit"],
    "inference.checks.ranking": ["rank_models"],
    "inference.checks.ratio_tests": ["ratio_tests"],
    "inference.checks.residuals": ["residuals"],
    "inference.bayes.priors": ["Prior"],
    "inference.bayes.predictive": ["loo", "compare_loo", "predictive_check"],
    "planning.values": ["Guess", "planning_values"],
    "planning.planning_problem": ["PlanningProblem"],
    "planning.plan": ["evaluate_plan"],
    "planning.planner": ["plan_test", "units_needed", "duration_needed"],
    "planning.region": ["equivalence_ratio"],
    "planning.trade_offs": ["if_values_are_wrong"],
    "planning.rehearsal": ["simulate_plan"],
    "planning.demonstration": ["Requirement", "demonstration_test"],
    "planning.stopping.new_test": ["StoppingProblem", "stopping_surface"],
    "planning.stopping.running": ["more_time", "survivors"],
    "planning.stopping.surface": ["Costs"],
    "estimator_trials.experiment": ["Experiment"],
    "estimator_trials.runner": ["run_experiment"],
    "study.file": ["open_study", "save_study"],
    "study.run": ["run_study"],
    "report.html": ["report_html"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'altcore' has no attribute '{name}'")
    return getattr(import_module(f"altcore.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
