"""Expected against observed returns."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, rel_entr, xlogy

from telefate.likelihood.engine import Optimum
from telefate.models.tag_returns.data import RELEASED_ALIVE
from telefate.models.tag_returns.dates import as_date
from telefate.models.tag_returns.model import ReturnsModel
from telefate.problems import InputError

_FEWEST_EXPECTED = 2


def _expected(model: ReturnsModel, optimum: Optimum) -> np.ndarray:
    return model.expected(optimum.values(optimum.beta[:, None]))[..., 0]


def account_of(model: ReturnsModel) -> str:
    """How many fish were read, and how their times and fates were taken."""
    data, dates = model.data, model.data.dates
    text = f"{model.tagged.sum():,.0f} fish were tagged, and {model.counts.sum():,.0f} returned"
    if RELEASED_ALIVE in model.kinds:
        harvested, released = model.counts.sum(axis=(1, 2))
        text += f": {harvested:,.0f} harvested (F), and {released:,.0f} released alive (Fr)"
    if dates is None:
        return f"{text}. Fish are released as a year starts, and watched through {data.years[-1]}."
    how = "exact dates" if dates.step == "day" else f"dates of release, and returns by {dates.step}"
    text += f". The fit uses {how}, watched to {as_date(dates.last_day)}."
    if dates.is_end_assumed:
        text += " That is assumed, as the end of the last return's year; if not, give last_date."
    return text


def refuse_impossible(model: ReturnsModel, optimum: Optimum) -> None:
    """The likelihood floors each probability, so a return that fixed values rule out shows here."""
    impossible = np.argwhere((model.counts > 0) & (_expected(model, optimum) < 1e-80))
    if len(impossible):
        raise InputError(
            f"model {model.formula!r}: its fixed values make the returns of "
            f"{model.data.years[impossible[0, 2]]} impossible. Free them.",
            check="bad_model",
        )


def saturated_log_likelihood(model: ReturnsModel) -> float:
    """With each cell of each cohort, and each trial of planted tags, at its observed share."""
    tagged = np.maximum(model.tagged, 1)
    total = xlogy(model.counts, model.counts / tagged[:, None]).sum()
    total += xlogy(model.never_returned, model.never_returned / tagged).sum()
    if (trials := model.options.planted) is not None:
        outcomes = np.array([trials["returned"], trials["planted"] - trials["returned"]])
        total += xlogy(outcomes, outcomes / np.maximum(outcomes.sum(axis=0), 1)).sum()
    return float(total)


def deviance_by_step(model: ReturnsModel, optimum: Optimum) -> float:
    """For dated returns. By day nearly every fish has a cell of its own, and that says little."""
    counts = model.counts_by_step
    expected = model.expected_by_step(optimum.values(optimum.beta[:, None]))[..., 0]
    expected_never = model.tagged - expected.sum(axis=(0, 2))
    of_returns = rel_entr(counts, expected).sum()
    return float(2 * (of_returns + rel_entr(model.never_returned, expected_never).sum()))


def residuals(model: ReturnsModel, optimum: Optimum) -> pd.DataFrame:
    expected = _expected(model, optimum)
    cells = np.nonzero(np.broadcast_to(model.is_out & (model.tagged > 0)[:, None], expected.shape))
    kind, cohort, year = cells
    table = model.data.cohorts.iloc[cohort].reset_index(drop=True)
    observed, expected = model.counts[cells], expected[cells]
    spread = np.sqrt(np.maximum(expected * (1 - expected / model.tagged[cohort]), 1e-12))
    return table.assign(
        return_year=model.data.years[year],
        kind=np.array(model.kinds)[kind],
        observed=observed,
        expected=expected,
        residual=(observed - expected) / spread,
    )


def chi_square(model: ReturnsModel, optimum: Optimum) -> pd.DataFrame:
    """Every cell counts, empty or not, and so do the tags that never came back."""
    counts = model.counts_by_step
    expected = model.expected_by_step(optimum.values(optimum.beta[:, None]))[..., 0]
    # Telemetry may inform some parameters, so charging them all here errs toward a higher c-hat.
    n_parameters = min(optimum.rank, sum(p.size for p in model.parameters))
    rows = []
    for name, fewest in (("pooled", _FEWEST_EXPECTED), ("unpooled", 1e-8)):
        chi2, df = 0.0, -n_parameters
        for c in np.flatnonzero(model.tagged):
            pairs = np.stack([counts[:, c], expected[:, c]], axis=-1)
            cells = [cell for kind in pairs for cell in _pooled(kind, fewest)]
            cells.append(model.tagged[c] - sum(cells, np.zeros(2)))
            chi2 += sum((seen - mean) ** 2 / mean for seen, mean in cells if mean > 0)
            df += len(cells) - 1
        p, c_hat = (chdtrc(df, chi2), chi2 / df) if df > 0 else (np.nan, np.nan)
        rows.append({"test": name, "chi2": chi2, "df": df, "p": p, "c_hat": c_hat})
    return pd.DataFrame(rows)


def _pooled(pairs: np.ndarray, fewest: float) -> list[np.ndarray]:
    """Observed and expected, with sparse steps folded into the step before.

    A row that expects too few in all is left to the tags that never came back.
    """
    cells: list[np.ndarray] = []
    carried = np.zeros(2)
    for pair in pairs[::-1]:
        carried = carried + pair
        if carried[1] >= fewest:
            cells, carried = [*cells, carried], np.zeros(2)
    if cells:
        cells[-1] = cells[-1] + carried
    return cells
