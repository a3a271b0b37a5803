# The public names. Editors and mypy read this file, and __init__.py loads each name from it.
from telefate.analysis.sensitivity.result import Sensitivity as Sensitivity
from telefate.api import backtest as backtest
from telefate.api import check as check
from telefate.api import compare_scenarios as compare_scenarios
from telefate.api import demo as demo
from telefate.api import draw_map as draw_map
from telefate.api import explain as explain
from telefate.api import export as export
from telefate.api import run as run
from telefate.api import sensitivity as sensitivity
from telefate.draft.init import init_study as init_study
from telefate.fates.mort_flags import flag_deaths as flag_deaths
from telefate.figures.abacus import plot_abacus as plot_abacus
from telefate.figures.curves import plot_catch_curve as plot_catch_curve
from telefate.figures.curves import plot_sensitivity as plot_sensitivity
from telefate.figures.curves import plot_survival as plot_survival
from telefate.figures.designs import plot_design as plot_design
from telefate.figures.detection import plot_detection as plot_detection
from telefate.figures.fate_chart import plot_fates as plot_fates
from telefate.figures.flows import plot_movement as plot_movement
from telefate.figures.rates import plot_rates as plot_rates
from telefate.figures.rates import plot_scenarios as plot_scenarios
from telefate.figures.residuals import plot_residuals as plot_residuals
from telefate.figures.site_map import plot_map as plot_map
from telefate.figures.years import plot_yearly as plot_yearly
from telefate.ingest.detection_events import find_residences as find_residences
from telefate.ingest.detections import read_detections as read_detections
from telefate.likelihood.bootstrap import goodness_of_fit as goodness_of_fit
from telefate.likelihood.selection import average_models as average_models
from telefate.likelihood.selection import compare_models as compare_models
from telefate.likelihood.selection import likelihood_ratio_test as likelihood_ratio_test
from telefate.models.catch_curve import catch_curve as catch_curve
from telefate.models.kaplan_meier import kaplan_meier as kaplan_meier
from telefate.models.life_history import natural_mortality as natural_mortality
from telefate.models.movement.compare import compare_movement as compare_movement
from telefate.models.movement.fit import MovementFit as MovementFit
from telefate.models.movement.fit import fit_movement as fit_movement
from telefate.models.movement.posterior import Posterior as Posterior
from telefate.models.recovery_regression.availability import (
    relative_availability as relative_availability,
)
from telefate.models.recovery_regression.regression import RecoveryRegression as RecoveryRegression
from telefate.models.recovery_regression.regression import (
    recovery_regression as recovery_regression,
)
from telefate.models.recovery_regression.sequential import (
    sequential_analysis as sequential_analysis,
)
from telefate.models.tag_returns.fit import ReturnsFit as ReturnsFit
from telefate.models.tag_returns.fitting import fit_returns as fit_returns
from telefate.models.telemetry.cjs_tests import cjs_tests as cjs_tests
from telefate.models.telemetry.fit import Fit as Fit
from telefate.models.telemetry.fitting import fit_cjs as fit_cjs
from telefate.models.telemetry.fitting import fit_hightower as fit_hightower
from telefate.models.telemetry.fitting import fit_known_fate as fit_known_fate
from telefate.models.telemetry.fitting import fit_multistate as fit_multistate
from telefate.parallel.tasks import workers as workers
from telefate.planning.evaluate import design as design
from telefate.problems import InputError as InputError
from telefate.problems import TelefateWarning as TelefateWarning
from telefate.results import Results as Results
from telefate.simulate.lake.study import simulate_lake as simulate_lake
from telefate.tables.mark import read_inp as read_inp

__version__: str
