"""The estimates of a study that come from ages and growth, which no fate enters."""

from telefate.analysis.candidates import Rows
from telefate.analysis.methods import CATCH_CURVE, LIFE_HISTORY
from telefate.models.catch_curve import catch_curve_with_notes
from telefate.models.life_history import natural_mortality
from telefate.problems import Finding, located
from telefate.study.study import Study


def from_ages_and_growth(study: Study) -> tuple[list[Rows], list[Finding]]:
    tables, findings = [], []
    if study.ages is not None:
        with located(study.files["ages"]):
            table, notes = catch_curve_with_notes(study.ages, study.settings.ages.use)
        file = study.name_of(study.files["ages"])
        notes = [*notes, table.attrs.pop("fitted")]
        findings += [Finding("info", "catch_curve", note, file) for note in notes]
        tables.append(table.assign(method=CATCH_CURVE))
    life_history = study.settings.life_history
    if life_history.max_age_yr or life_history.k_per_yr:
        with located(study.path, "[life_history]"):
            table = natural_mortality(**life_history.model_dump())
        tables.append(table.assign(method=LIFE_HISTORY))
    return [Rows("estimates", t.assign(model="", unit="per year")) for t in tables], findings
