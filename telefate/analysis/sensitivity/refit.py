"""The headline rates of all fish, under fates other than the baseline's."""

from dataclasses import dataclass, field, replace

import pandas as pd

from telefate.analysis.methods import Fitter
from telefate.analysis.occasions import Design, choose_design
from telefate.analysis.samples import Coded, Codings, codings_for, draws_of
from telefate.analysis.summary import headline, no_headline
from telefate.fates.evidence import Observations
from telefate.fates.scenarios import Outcome

RATES = ["F", "M", "Z"]
RATE_COLUMNS = ["parameter", "estimate", "se", "lower", "upper", "flag", "note"]
_NO_SAMPLE = "No fish was followed from one occasion to the next."


@dataclass(frozen=True)
class Refitter:
    """Fits variants of one outcome. They share its design, its coded fish and earlier fits."""

    observations: Observations
    outcome: Outcome
    design: Design
    codings: Codings
    fits: dict = field(default_factory=dict)

    @classmethod
    def of(cls, observations: Observations, outcome: Outcome) -> "Refitter":
        design = choose_design(observations, outcome.rules)
        codings = codings_for(design, outcome.rules.thresholds["probation_days"])
        return cls(observations, outcome, design, codings)

    def with_draws(self, most: int) -> "Refitter":
        """The same, with no more than this many draws of whatever is drawn."""
        study = self.observations.study
        own = study.settings.estimates
        estimates = own.model_copy(update={"draws": min(most, own.draws)})
        study = replace(study, settings=study.settings.model_copy(update={"estimates": estimates}))
        return replace(self, observations=replace(self.observations, study=study))

    def rates(self, outcome: Outcome) -> pd.DataFrame:
        """F, M and Z as summary.csv would give them, and the number of draws behind them."""
        return self.rates_of(draws_of(outcome, self.observations), outcome.draws[0])

    def rates_of(self, draws: list[pd.DataFrame], fates: pd.DataFrame) -> pd.DataFrame:
        """The same for draws already made from `fates`."""
        fitters = [
            Fitter(
                Coded(self.observations, self.design, self.outcome, self.codings, draw), self.fits
            )
            for draw in draws
        ]
        if len(self.design.occasions) < 2 or not fitters[0].histories("pooled-z").carried.any():
            table = no_headline(_NO_SAMPLE)
        else:
            table = headline(fitters, fates)
        table = table.loc[table["parameter"].isin(RATES), RATE_COLUMNS]
        return table.assign(
            note=table["note"].where(table["estimate"].isna(), ""), draws=len(draws)
        )


def has_unsettled(outcome: Outcome) -> bool:
    """Whether some fish may have left unheard, so that every estimate takes several draws."""
    return bool((outcome.draws[0]["censor"] == "maybe").any())


def stacked(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """The tables one below another, with these columns even if there are none."""
    return pd.concat(tables or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)
