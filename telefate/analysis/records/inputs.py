"""What the record model is told, by the kind of study and its settings."""

from telefate.analysis.draws import Draw, ScenarioAnalysis
from telefate.models.records.hazards import Inputs, Uncertain
from telefate.study.periods import YEAR_DAYS
from telefate.vocabulary import HARVESTS, REWARD_TAGS, SEARCHES

_UNKNOWN = Uncertain(0.35, 0.35)
# Searches are taken to reach all but a few dead tags, unless something shows otherwise.
SEARCHES_REACH = Uncertain(0.98, 0.02)
# With a known reporting rate, the unreported losses measure that reach.
_MOST_ARE_FOUND = Uncertain(0.9, 0.18)
# Where vanishing is all that shows harvest, few of those in a closed season can be reported.
_REPORTING_WHEN_CLOSED = 0.1


def inputs_of(draw: Draw) -> Inputs:
    """F is told from M by either the reporting rate or the share of dead tags that can be found."""
    analysis = draw.analysis
    settings, kind = analysis.settings, analysis.occasions.study_kind
    reporting = _UNKNOWN if _has_reports(analysis) else Uncertain(0, 0)
    if knows_reporting(analysis):
        reporting = Uncertain(settings.reporting_rate, settings.reporting_rate_se)
    findable = _UNKNOWN
    if settings.dead_findable:
        findable = Uncertain(settings.dead_findable, settings.dead_findable_se)
    elif kind == SEARCHES:
        findable = SEARCHES_REACH if rests_on_searches(analysis) else _MOST_ARE_FOUND
    return Inputs(
        reporting=reporting,
        reporting_when_closed=_REPORTING_WHEN_CLOSED if rests_on_searches(analysis) else 1.0,
        findable=findable,
        shedding_per_yr=Uncertain(settings.shedding_per_yr, settings.shedding_se),
        leaving_per_yr=_leaving_per_yr(draw),
        exit_hearing=settings.exit_hearing or 1.0,
    )


def knows_reporting(analysis: ScenarioAnalysis) -> bool:
    is_stated = "reporting_rate" in analysis.settings.model_fields_set
    return analysis.occasions.study_kind == REWARD_TAGS or (is_stated and _has_reports(analysis))


def rests_on_searches(analysis: ScenarioAnalysis) -> bool:
    """Whether the want of a dead tag is all that shows a harvest."""
    return analysis.occasions.study_kind == SEARCHES and not knows_reporting(analysis)


def _has_reports(analysis: ScenarioAnalysis) -> bool:
    return bool(analysis.study.reports["fate"].isin(HARVESTS).any())


def _leaving_per_yr(draw: Draw) -> Uncertain:
    """From the fish that were heard leaving, in the time that exits could hear them."""
    analysis = draw.analysis
    effort, occasions = analysis.observations.effort, analysis.occasions
    histories = draw.histories(analysis.codings.known_fate)
    if not effort.n_exits or not histories.days_followed > 0:
        return Uncertain(0, 0)
    listening = effort.exits_listening(occasions.edges[[0, -1]])[0]
    hearing = listening * (analysis.settings.exit_hearing or 1.0)
    heard_years = max(histories.days_followed / YEAR_DAYS * hearing, 1)
    n_left = histories.emigrants + 0.5
    return Uncertain(n_left / heard_years, n_left**0.5 / heard_years)
