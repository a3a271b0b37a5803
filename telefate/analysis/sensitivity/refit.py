"""The headline rates of all fish, under fates other than the baseline's."""

import pandas as pd

from telefate.analysis.draws import Draw, ScenarioAnalysis
from telefate.analysis.samples import can_be_fitted
from telefate.analysis.summary import headline, no_headline

RATES = ["F", "M", "Z"]
RATE_COLUMNS = ["parameter", "estimate", "se", "lower", "upper", "flag", "note"]
_NO_SAMPLE = "No fish was followed from one occasion to the next."


def rates_of(analysis: ScenarioAnalysis) -> pd.DataFrame:
    """F, M and Z as summary.csv would give them, and the number of draws behind them."""
    return rates_of_draws(analysis, analysis.draws(), analysis.scenario.fates)


def rates_of_draws(
    analysis: ScenarioAnalysis, draws: list[Draw], fates: pd.DataFrame, *, needs_errors: bool = True
) -> pd.DataFrame:
    """The same for draws already made from `fates`."""
    if can_be_fitted(draws[0]):
        table = headline(analysis, draws, fates, needs_errors=needs_errors).table
    else:
        table = no_headline(_NO_SAMPLE).table
    table = table.loc[table["parameter"].isin(RATES), RATE_COLUMNS]
    why_withheld = table["note"].where(table["estimate"].isna(), "")
    return table.assign(note=why_withheld, draws=len(draws))


def stacked(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """The tables one below another, with these columns even if there are none."""
    return pd.concat(tables or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)
