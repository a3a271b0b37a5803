"""What must be said beside a fit of tag returns: where it fails, or may mislead."""

import numpy as np

from telefate.likelihood.estimates import BOUNDARY
from telefate.likelihood.inference import parameter_estimates
from telefate.models.tag_returns import continuous
from telefate.models.tag_returns.data import RELEASED_ALIVE, RETURNED
from telefate.models.tag_returns.dates import as_date
from telefate.models.tag_returns.fit import ReturnsFit
from telefate.problems import Finding, in_words

_POOR_FIT_P = 0.01
_MOST_MISSED = 3  # returns expected in a spell that had none; more has a probability under 0.05
_MOST_NAMED = 6


def cautions(fit: ReturnsFit) -> list[Finding]:
    checks = {"released_as_killed": _released_as_killed(fit)}
    if fit.converged:
        checks |= {
            "poor_fit": _poor_fit(fit),
            "on_bound": _on_bound(fit),
            "end_of_watch": _early_end(fit),
        }
    return [Finding("warning", check, text) for check, text in checks.items() if text]


def _released_as_killed(fit: ReturnsFit) -> str:
    model = fit._model
    n_released = np.sum(model.data.counts.get(RELEASED_ALIVE, 0))
    if model.kinds != [RETURNED] or not n_released:
        return ""
    return (
        f"{fit.model} counts every return as a death, and {n_released:,.0f} fish were released "
        "alive, so its mortality is that of tags. For that of fish, fit F, Fr and M."
    )


def _poor_fit(fit: ReturnsFit) -> str:
    test = fit.goodness.set_index("test").loc["pooled"]
    if not test["p"] < _POOR_FIT_P:
        return ""
    text = (
        f"{fit.model} fits the tag returns poorly (p = {test['p']:.2g}, c-hat "
        f"{test['c_hat']:.1f}), so its estimates may be biased and its intervals are too narrow. "
    )
    model = fit._model
    dates = model.data.dates
    if dates is None or dates.step == "year":
        return text + "`telefate returns --residuals` shows where."
    seen = model.counts_by_step.sum(axis=(0, 1))
    expected = model.expected_by_step(fit._fitted_values).sum(axis=(0, 1))[:, 0]
    worst = np.abs(np.sqrt(seen) - np.sqrt(expected)).argmax()
    return text + (
        f"The {'quarter' if dates.step == 'quarter' else 'month'} from "
        f"{as_date(dates.table_edges(model.data.years)[worst])} has {seen[worst]:.0f} returns, "
        f"for {expected[worst]:.0f} expected. Fishing is taken as even through each year; if it "
        "is seasonal, give step year."
    )


def _on_bound(fit: ReturnsFit) -> str:
    rows = [row for row in parameter_estimates(fit._optimum, "none") if row.flag == BOUNDARY]
    of_tags = {parameter.name for parameter in fit._model.parameters}
    rows = [row for row in rows if row.parameter in of_tags]
    # A rate that holds throughout matters more than one year's, so it is named first.
    rows.sort(key=lambda row: row.label[:1].isdigit())
    names = [f"{row.parameter}({row.label}) = {row.estimate:g}" for row in rows]
    if not names:
        return ""
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return (
        f"{fit.model} sits on a bound: {in_words(names)}. Returns are too few there, or the model "
        "or the reporting rate is wrong. Check that rate, or try a simpler model."
    )


def _early_end(fit: ReturnsFit) -> str:
    """Whether returns stop well before the end of the watch that was assumed."""
    model = fit._model
    dates, years = model.data.dates, model.data.years
    if dates is None or not dates.is_end_assumed:
        return ""
    last_seen = dates.windows(years, model.kinds)["closes"].max()
    edges = np.union1d(dates.edges(years, "year"), [last_seen])
    rates = continuous.hazards(len(model.kinds), fit._fitted_values)
    expected = continuous.expected_returns(dates, years, edges, rates)
    n_missed = expected[:, :, edges[:-1] >= last_seen].sum()
    if n_missed <= _MOST_MISSED:
        return ""
    return (
        f"Tags are assumed to be watched to {as_date(dates.last_day)}, but none came back after "
        f"{as_date(last_seen - 1)}, when {fit.model} expects {n_missed:.0f}. If the records end "
        "sooner, give last_date."
    )
