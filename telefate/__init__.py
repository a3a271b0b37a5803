"""Fish fates and mortality rates from acoustic telemetry."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that the command line starts without pandas.
_HOMES = {
    "Fit": "models.fit",
    "InputError": "problems",
    "RecoveryRegression": "recoveries.regression",
    "MovementFit": "movement.fit",
    "Posterior": "movement.posterior",
    "Results": "results",
    "ReturnsFit": "returns.fit",
    "Sensitivity": "whatif.assess",
    "TelefateWarning": "problems",
    "average_models": "models.selection",
    "catch_curve": "models.catch_curve",
    "check": "api",
    "cjs_tests": "models.histories",
    "compare_models": "models.selection",
    "compare_movement": "movement.compare",
    "compare_scenarios": "api",
    "demo": "api",
    "design": "planning.evaluate",
    "draw_map": "api",
    "explain": "api",
    "export": "api",
    "find_residences": "ingest.visits",
    "fit_cjs": "models.histories",
    "fit_hightower": "models.histories",
    "fit_known_fate": "models.histories",
    "fit_movement": "movement.fit",
    "fit_multistate": "models.histories",
    "fit_returns": "returns.fit",
    "flag_deaths": "fates.learned",
    "goodness_of_fit": "models.bootstrap",
    "init_study": "draft.init",
    "kaplan_meier": "models.kaplan_meier",
    "likelihood_ratio_test": "models.selection",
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
    "recovery_regression": "recoveries.regression",
    "relative_availability": "recoveries.availability",
    "run": "api",
    "sensitivity": "api",
    "sequential_analysis": "recoveries.sequential",
    "workers": "tasks",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'telefate' has no attribute {name!r}")
    return getattr(import_module(f"telefate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
