"""Fitting models to capture histories that the user supplies."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from telefate.likelihood.engine import RESTARTS
from telefate.likelihood.formula import columns_of, parse_formula
from telefate.models.telemetry import hightower
from telefate.models.telemetry.cjs import CJS
from telefate.models.telemetry.cjs_tests import cjs_tests as group_tests
from telefate.models.telemetry.fit import Counter, Fit, fit_sample, grouped_sample
from telefate.models.telemetry.known_fate import KNOWN_FATE, pair_array
from telefate.models.telemetry.m_array import m_array
from telefate.models.telemetry.multistate import KINDS, multistate_array, multistate_model
from telefate.models.telemetry.read import (
    EncounterHistories,
    covariates_of,
    interval_lengths,
    occasion_table,
    read_histories,
)
from telefate.models.telemetry.relocation import RelocationModel
from telefate.problems import InputError, TelefateWarning, suggest


def fit_hightower(
    histories: pd.DataFrame | Iterable[str],
    model: str = "F(.) M(.) p(.)",
    *,
    form: Literal["published", "persistent"] = "published",
    intervals: Sequence[float] | None = None,
    occasions: pd.DataFrame | None = None,
    restarts: int = RESTARTS,
) -> Fit:
    """Estimate fishing and natural mortality from relocations of live and dead fish.

    Parameters
    ----------
    histories : pandas.DataFrame or iterable of str
        Text of 1 (alive), 0 (not found), D (found dead) and E (censored: not
        released at the last 1). In a frame, the column ``history``, ``ch`` or
        ``caphistory``; ``freq`` counts like fish, and other columns can group them.
    model : str
        F, M and p, with ``pd`` if dead tags have their own chance of being
        found; or Z and p, to pool the causes of death.
    form : {"published", "persistent"}
        Whether a dead tag that is missed once is lost, or can be found later.
    intervals : sequence of float, optional
        Time between occasions. Rates are per unit of it; by default, per interval.
    occasions : pandas.DataFrame, optional
        One row per occasion, with columns such as ``season`` for the model to name.
    restarts : int
        How many scattered starts look for a higher optimum.

    Notes
    -----
    Where dead tags stay audible, the published form overstates M by about 1/p.
    """
    forms = {"published": hightower.PUBLISHED, "persistent": hightower.PERSISTENT}
    if form not in forms:
        raise InputError(f"There is no form {form!r}. {suggest(form, forms)}")
    is_pooled = "Z" in parse_formula(model, [*hightower.PERSISTENT.kinds, "Z"])
    encounters = read_histories(histories, "10DE", dead_as_lost=is_pooled)
    structure = hightower.POOLED if is_pooled else forms[form]
    return _fit(structure, model, encounters, m_array, intervals, occasions, restarts)


def fit_cjs(
    histories: pd.DataFrame | Iterable[str],
    model: str = "Phi(.) p(.)",
    *,
    intervals: Sequence[float] | None = None,
    occasions: pd.DataFrame | None = None,
    restarts: int = RESTARTS,
) -> Fit:
    """Estimate apparent survival, Phi, by the Cormack-Jolly-Seber model.

    The arguments are those of `fit_hightower`. A fish found dead counts as not found.
    """
    encounters = read_histories(histories, "10DE", dead_as_lost=True)
    return _fit(CJS, model, encounters, m_array, intervals, occasions, restarts)


def fit_known_fate(
    histories: pd.DataFrame | Iterable[str],
    model: str = "S(.)",
    *,
    intervals: Sequence[float] | None = None,
    occasions: pd.DataFrame | None = None,
    restarts: int = RESTARTS,
) -> Fit:
    """Estimate survival, S, where every animal at risk is known to have lived or died.

    The arguments are those of `fit_hightower`. As in MARK, a history has a pair for each
    interval: 10 (lived), 11 (died) or 00 (not at risk).
    """
    encounters = read_histories(histories, None)
    return _fit(KNOWN_FATE, model, encounters, pair_array, intervals, occasions, restarts)


def fit_multistate(
    histories: pd.DataFrame | Iterable[str],
    model: str = "F(.) M(.) p(.)",
    *,
    intervals: Sequence[float] | None = None,
    occasions: pd.DataFrame | None = None,
    restarts: int = RESTARTS,
) -> Fit:
    """Estimate F, M and E from what was observed, with no fish's fate assumed.

    The arguments are those of `fit_hightower`. Histories may also hold X (last heard at an
    exit), O (heard outside) and R (harvest reported). Parameters that the model leaves out are
    constant where these marks can estimate them, and otherwise fixed; `Fit.model` shows which.
    """
    encounters = read_histories(histories, "10DEXOR")
    seen, stated = set("".join(encounters.text)), parse_formula(model, KINDS)
    implied = dict.fromkeys(["E", "trip", "visit"], "=0") | {"back": "=1"}
    if seen & {"X", "O"}:
        implied = dict.fromkeys(["pe", "po"], ".") if "O" in seen else {}
    if "R" not in seen:
        implied["report"] = "=0"
    if "D" not in seen and not {"pd", "findable"} & set(stated):
        implied |= {"findable": "=0", "pd": "=0", "report": "=1" if "R" in seen else "=0"}
    added = [f"{name}({terms})" for name, terms in implied.items() if name not in stated]
    model = " ".join([model.strip(), *added])
    return _fit(
        multistate_model(), model, encounters, multistate_array, intervals, occasions, restarts
    )


def cjs_tests(histories: pd.DataFrame | Iterable[str], by: str | None = None) -> pd.DataFrame:
    """Tests 2 and 3 of the model Phi(t) p(t), within each group of the column `by`.

    Returns
    -------
    pandas.DataFrame
        Group, test, occasion, chi2, df, p, z and c_hat. A row with no occasion is a test's sum,
        and the last row is the total of all tests and groups.
    """
    encounters = read_histories(histories, "10DE", dead_as_lost=True)
    named = covariates_of(encounters, [by] if by else [])
    if by and by not in named:
        raise InputError(
            f"{encounters.source}: no column {by!r}. {suggest(by, map(str, encounters.frame))}"
        )
    groups = named[by].to_numpy() if by else np.full(len(encounters.text), "all")
    text = np.array(encounters.text)
    tables = {
        group: group_tests(list(text[groups == group]), list(encounters.weights[groups == group]))
        for group in sorted(set(groups))
    }
    table = pd.concat(tables, names=["group"]).droplevel(1).reset_index()
    if len(tables) > 1:
        chi2, df = table.loc[table["test"] == "total", ["chi2", "df"]].sum()
        total = {"group": "all", "test": "total", "chi2": chi2, "df": int(df)}
        total |= {"p": chdtrc(df, chi2), "c_hat": chi2 / df} if df else {}
        table = pd.concat([table, pd.DataFrame([total])], ignore_index=True)
    return table


def _fit(
    structure: RelocationModel,
    model: str,
    encounters: EncounterHistories,
    count: Counter,
    intervals: Sequence[float] | None,
    occasions: pd.DataFrame | None,
    restarts: int,
) -> Fit:
    times = occasion_table(occasions, encounters.n_occasions)
    covariates = covariates_of(
        encounters, [name for name in columns_of(model, structure.kinds) if name not in times]
    )
    lengths = interval_lengths(intervals, encounters.n_occasions)
    sample = grouped_sample(count, encounters.text, encounters.weights, covariates, lengths, times)
    fit = fit_sample(structure, model, sample, restarts)
    if not fit.converged:
        warnings.warn(f"{model} did not converge. Try a simpler model.", TelefateWarning, 3)
    return fit
