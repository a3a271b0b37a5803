"""Fitting models to capture histories that the user supplies."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from telefate.models import hightower
from telefate.models.cjs import CJS
from telefate.models.cjs_tests import cjs_tests as group_tests
from telefate.models.engine import RESTARTS
from telefate.models.fit import Counter, Fit, fit_sample, grouped_sample
from telefate.models.formula import columns_of, parse_formula
from telefate.models.known_fate import KNOWN_FATE, check_pairs, pair_array
from telefate.models.m_array import check_histories, m_array
from telefate.models.multistate import KINDS, multistate_array, multistate_model
from telefate.models.relocation import RelocationModel
from telefate.problems import InputError, TelefateWarning, suggest

HISTORY_COLUMNS = ("history", "ch", "caphistory")
FREQUENCY_COLUMNS = ("freq", "frequency", "count")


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
    given = read_histories(histories, "10DE", dead_as_lost=is_pooled)
    structure = hightower.POOLED if is_pooled else forms[form]
    return _fit(structure, model, given, m_array, intervals, occasions, restarts)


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
    given = read_histories(histories, "10DE", dead_as_lost=True)
    return _fit(CJS, model, given, m_array, intervals, occasions, restarts)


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
    given = read_histories(histories, None)
    return _fit(KNOWN_FATE, model, given, pair_array, intervals, occasions, restarts)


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
    given = read_histories(histories, "10DEXOR")
    seen, stated = set("".join(given.text)), parse_formula(model, KINDS)
    implied = dict.fromkeys(["E", "trip", "visit"], "=0") | {"back": "=1"}
    if seen & {"X", "O"}:
        implied = dict.fromkeys(["pe", "po"], ".") if "O" in seen else {}
    if "R" not in seen:
        implied["report"] = "=0"
    if "D" not in seen and not {"pd", "findable"} & set(stated):
        implied |= {"findable": "=0", "pd": "=0", "report": "=1" if "R" in seen else "=0"}
    added = [f"{name}({terms})" for name, terms in implied.items() if name not in stated]
    model = " ".join([model.strip(), *added])
    return _fit(multistate_model(), model, given, multistate_array, intervals, occasions, restarts)


def cjs_tests(histories: pd.DataFrame | Iterable[str], by: str | None = None) -> pd.DataFrame:
    """Tests 2 and 3 of the model Phi(t) p(t), within each group of the column `by`.

    Returns
    -------
    pandas.DataFrame
        Group, test, occasion, chi2, df, p, z and c_hat. A row with no occasion is a test's sum,
        and the last row is the total of all tests and groups.
    """
    given = read_histories(histories, "10DE", dead_as_lost=True)
    named = covariates_of(given, [by] if by else [])
    if by and by not in named:
        raise InputError(f"{given.source}: no column {by!r}. {suggest(by, map(str, given.frame))}")
    groups = named[by].to_numpy() if by else np.full(len(given.text), "all")
    text = np.array(given.text)
    tables = {
        group: group_tests(list(text[groups == group]), list(given.weights[groups == group]))
        for group in sorted(set(groups))
    }
    table = pd.concat(tables, names=["group"]).droplevel(1).reset_index()
    if len(tables) > 1:
        chi2, df = table.loc[table["test"] == "total", ["chi2", "df"]].sum()
        total = {"group": "all", "test": "total", "chi2": chi2, "df": int(df)}
        total |= {"p": chdtrc(df, chi2), "c_hat": chi2 / df} if df else {}
        table = pd.concat([table, pd.DataFrame([total])], ignore_index=True)
    return table


class Given(NamedTuple):
    """Histories that were checked, with their frequencies and the table that they came in."""

    text: list[str]
    weights: np.ndarray
    n_occasions: int
    frame: pd.DataFrame
    source: str


def _fit(
    structure: RelocationModel,
    model: str,
    given: Given,
    count: Counter,
    intervals: Sequence[float] | None,
    occasions: pd.DataFrame | None,
    restarts: int,
) -> Fit:
    times = _occasion_table(occasions, given.n_occasions)
    covariates = covariates_of(
        given, [name for name in columns_of(model, structure.kinds) if name not in times]
    )
    lengths = _lengths(intervals, given.n_occasions)
    sample = grouped_sample(count, given.text, given.weights, covariates, lengths, times)
    fit = fit_sample(structure, model, sample, restarts)
    if not fit.converged:
        warnings.warn(f"{model} did not converge. Try a simpler model.", TelefateWarning, 3)
    return fit


def _column(frame: pd.DataFrame, names: Iterable[str]) -> pd.Series | None:
    spelled = {str(column).strip().lower(): column for column in frame.columns}
    return next((frame[spelled[n.lower()]] for n in names if n.lower() in spelled), None)


def read_histories(
    histories: pd.DataFrame | Iterable[str], marks: str | None, *, dead_as_lost: bool = False
) -> Given:
    """Check histories of these `marks`, or with None, of known-fate pairs."""
    frame = histories if isinstance(histories, pd.DataFrame) else pd.DataFrame({"ch": [*histories]})
    source = frame.attrs.get("source", "histories")
    column = _column(frame, HISTORY_COLUMNS)
    if column is None or column.empty:
        raise InputError(
            f"{source}: no histories. Put them in a column named history, ch or caphistory."
        )
    if pd.api.types.is_numeric_dtype(column):
        raise InputError(
            f"{source}: the histories are numbers, so leading zeros are lost. Read them as text, "
            "as with pandas.read_csv(path, dtype=str)."
        )
    text = column.astype(str).fillna("").str.strip().str.upper()
    weights = _frequencies(frame, source)
    if marks is None:
        check_pairs(text, source)
        if (weights < 0).any():
            raise InputError(
                f"{source}, row {frame.index[weights < 0][0]}: known fates have no negative "
                "frequency. Censor an animal with the pair 00."
            )
        return Given(list(text), weights, len(text.iloc[0]) // 2 + 1, frame, source)
    check_histories(text, source, marks)
    # Dots, MARK's occasions not sampled, end a record early.
    n_occasions, text = len(text.iloc[0]), text.str.rstrip(".")
    text = text.str.replace("D", "0") if dead_as_lost else text
    # As in MARK, a negative frequency marks fish that were not released at their last capture.
    text = text.mask(weights < 0, text.str.replace(r"1(0*)$", r"c\1", regex=True))
    return Given(list(text), np.abs(weights), n_occasions, frame, source)


def _frequencies(frame: pd.DataFrame, source: str) -> np.ndarray:
    written = _column(frame, FREQUENCY_COLUMNS)
    if written is None:
        return np.ones(len(frame))
    weights = pd.to_numeric(written, errors="coerce").to_numpy(dtype=float)
    if (wrong := ~np.isfinite(weights)).any():
        raise InputError(
            f"{source}, row {written.index[wrong][0]}: {written[wrong].iloc[0]!r} in column "
            f"{written.name!r} is not a number of fish. Correct it."
        )
    return weights


def covariates_of(given: Given, factors: list[str]) -> pd.DataFrame:
    """The columns of the histories that a model names."""
    frame, source = given.frame, given.source
    covariates = pd.DataFrame(index=frame.index)
    for factor in factors:
        column = _column(frame, [factor])
        if column is None:
            continue
        if (empty := column.isna() | (column == "")).any():
            raise InputError(
                f"{source}, row {column.index[empty][0]}: {factor!r} is empty, and the model "
                "needs it. Fill it in or remove the row."
            )
        covariates[factor] = column
    return covariates


def _occasion_table(occasions: pd.DataFrame | None, n_occasions: int) -> pd.DataFrame:
    numbers = pd.RangeIndex(1, n_occasions + 1)
    if occasions is None:
        return pd.DataFrame({"t": numbers}, index=numbers)
    source = occasions.attrs.get("source", "occasions")
    if len(occasions) not in (n_occasions, n_occasions - 1):
        raise InputError(
            f"{source}: {len(occasions)} rows for histories of {n_occasions} occasions. Give one "
            "row per occasion; an interval takes the values of the occasion that starts it."
        )
    table = occasions.astype(object).set_axis(numbers[: len(occasions)]).reindex(numbers)
    return table.assign(t=numbers)


def _lengths(intervals: Sequence[float] | None, n_occasions: int) -> np.ndarray:
    lengths = np.ones(n_occasions - 1) if intervals is None else np.asarray(intervals, dtype=float)
    if lengths.shape != (n_occasions - 1,) or not (np.isfinite(lengths) & (lengths > 0)).all():
        raise InputError(
            f"Histories of {n_occasions} occasions need {n_occasions - 1} intervals, all above "
            f"zero; these are {lengths.tolist()}."
        )
    return lengths
