"""Fish fates and mortality rates from acoustic telemetry."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that the command line starts without pandas.
_HOMES = {
    "Fit": "models.telemetry.fit",
    "InputError": "problems",
    "RecoveryRegression": "models.recovery_regression.regression",
    "MovementFit": "models.movement.fit",
    "Posterior": "models.movement.posterior",
    "Results": "results",
    "ReturnsFit": "models.tag_returns.fit",
    "Sensitivity": "analysis.sensitivity.assess",
    "TelefateWarning": "problems",
    "average_models": "likelihood.selection",
    "catch_curve": "models.catch_curve",
    "check": "api",
    "cjs_tests": "models.telemetry.fitting",
    "compare_models": "likelihood.selection",
    "compare_movement": "models.movement.compare",
    "compare_scenarios": "api",
    "demo": "api",
    "design": "planning.evaluate",
    "draw_map": "api",
    "explain": "api",
    "export": "api",
    "find_residences": "ingest.detection_events",
    "fit_cjs": "models.telemetry.fitting",
    "fit_hightower": "models.telemetry.fitting",
    "fit_known_fate": "models.telemetry.fitting",
    "fit_movement": "models.movement.fit",
    "fit_multistate": "models.telemetry.fitting",
    "fit_returns": "models.tag_returns.fit",
    "flag_deaths": "fates.mort_flags",
    "goodness_of_fit": "models.telemetry.bootstrap",
    "init_study": "draft.init",
    "kaplan_meier": "models.kaplan_meier",
    "likelihood_ratio_test": "likelihood.selection",
    "natural_mortality": "models.life_history",
    "plot_abacus": "figures.abacus",
    "plot_catch_curve": "figures.curves",
    "plot_design": "figures.designs",
    "plot_detection": "figures.detection",
    "plot_fates": "figures.fate_chart",
    "plot_map": "figures.site_map",
    "plot_movement": "figures.flows",
    "plot_rates": "figures.rates",
    "plot_residuals": "figures.residuals",
    "plot_scenarios": "figures.rates",
    "plot_sensitivity": "figures.curves",
    "plot_survival": "figures.curves",
    "read_detections": "ingest.detections",
    "read_inp": "tables.mark",
    "recovery_regression": "models.recovery_regression.regression",
    "relative_availability": "models.recovery_regression.availability",
    "run": "api",
    "sensitivity": "api",
    "sequential_analysis": "models.recovery_regression.sequential",
    "workers": "parallel.tasks",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'telefate' has no attribute {name!r}")
    return getattr(import_module(f"telefate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
