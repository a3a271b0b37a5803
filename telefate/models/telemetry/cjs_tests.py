"""Goodness of fit of the Cormack-Jolly-Seber model, by tests 3.SR, 3.Sm, 2.CT and 2.CL.

Each compares two kinds of animal at one occasion, by when they were next seen. An animal whose
record ends early has fewer occasions on which to be seen, so it is compared only with those whose
records end at the same occasion, and these strata are combined as by Mantel and Haenszel.
"""

import re
from collections.abc import Iterator, Sequence
from functools import reduce
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri, gammaln

from telefate.models.telemetry.read import HistorySource, covariates_of, read_histories
from telefate.models.telemetry.sample import survey_labels
from telefate.problems import InputError
from telefate.tables.usage import telling_usage

# Each test runs from occasion 2 to this many short of the last.
_SHORT_OF_LAST = {"3.SR": 1, "3.Sm": 1, "2.CT": 2, "2.CL": 3}
_SIGNED = ("3.SR", "2.CT")
_LEAST_EXPECTED = 2
_NEVER = -1


class _Test(NamedTuple):
    """One test at one occasion, or summed over them all."""

    test: str
    occasion: int | None
    chi2: float
    df: int
    z: float


@telling_usage()
def cjs_tests(histories: HistorySource, by: str | None = None) -> pd.DataFrame:
    """Test whether encounter histories fit the Cormack-Jolly-Seber model Phi(t) p(t).

    Parameters
    ----------
    histories : path, pandas.DataFrame or list of str
        Encounter histories of 1 (seen), 0 or D (not seen) and E (censored: not released at the
        last 1). A table has them in ``history``, ``ch`` or ``caphistory``, and ``freq`` counts
        like fish. A path may be a MARK .inp.
    by : str, optional
        A column of the table. The tests are made within each of its groups.

    Returns
    -------
    pandas.DataFrame
        Group, test (3.SR, 3.Sm, 2.CT or 2.CL), occasion, chi2, df, p, z and c_hat, the
        overdispersion. A row with no occasion is a test's sum, and the last row is the total of
        all tests and groups. Transients make z positive in 3.SR, and fish that stay by the
        receivers make it negative in 2.CT.

    Notes
    -----
    Sparse tables get exact tests, which are cautious: there p runs high and c_hat low.

    References
    ----------
    Tests 2 and 3, as in the R package R2ucare; see docs/fitting.md.

    Examples
    --------
    Of 50 invented fish first seen at occasion 2, 10 are seen again; of 50 older ones, 30.
    Pearson's chi-square for that table is 16.67:

    >>> histories = ["011"] * 10 + ["010"] * 40 + ["111"] * 30 + ["110"] * 20
    >>> telefate.cjs_tests(histories)[["test", "chi2", "df", "z"]].head(1).round(2)
       test   chi2  df     z
    0  3.SR  16.67   1  4.08
    """
    encounters = read_histories(histories, "10DE", dead_as_lost=True)
    text = np.array(encounters.text)
    groups = np.full(len(text), "all")
    if by:
        encounters.sheet.need_chosen(encounters.sheet.headed(by) or by)
        groups = covariates_of(encounters, [by])[by].to_numpy()
    if encounters.unsurveyed is not None:
        # Fish that were looked for at different occasions cannot be compared.
        surveys = survey_labels(encounters.unsurveyed)
        if len(set(surveys)) > 1:
            groups = np.array([f"{a}, {b}" for a, b in zip(groups, surveys, strict=True)])
    tables = {
        group: one_group_tests(
            list(text[groups == group]), list(encounters.weights[groups == group])
        )
        for group in sorted(set(groups))
    }
    table = pd.concat(tables, names=["group"]).droplevel(1).reset_index()
    if len(tables) == 1:
        return table
    chi2, df = table.loc[table["test"] == "total", ["chi2", "df"]].sum()
    total = {"group": "all", "test": "total", "chi2": chi2, "df": int(df)}
    if df:
        total |= {"p": chdtrc(df, chi2), "c_hat": chi2 / df}
    return pd.concat([table, pd.DataFrame([total])], ignore_index=True)


def one_group_tests(
    histories: Sequence[str], weights: Sequence[float] | None = None
) -> pd.DataFrame:
    """The rows of `cjs_tests` for one group, with `weights` animals of each history.

    The mark c is for an animal seen and not released. A 1 after c or E starts a new animal, and
    a history may end early.
    """
    by_test: dict[str, list[_Test]] = {test: [] for test in _SHORT_OF_LAST}
    n_occasions = max(map(len, histories), default=0)
    for test, occasion, tables in _tables(_releases(histories, weights), n_occasions):
        if occasion <= n_occasions - _SHORT_OF_LAST[test]:
            chi2, df, sign = _independence(tables)
            z = sign * np.sqrt(chi2) + 0.0 if df and test in _SIGNED else nan  # never -0.0
            by_test[test].append(_Test(test, occasion, chi2, df, z))
    sums = {test: _summed(test, parts) for test, parts in by_test.items()}
    total = _summed("total", list(sums.values()))
    rows = [row for test, parts in by_test.items() for row in (*parts, sums[test])]
    table = pd.DataFrame([*rows, total]).astype({"occasion": "Int64", "chi2": float})
    table.insert(4, "p", chdtrc(table["df"].where(table["df"] > 0), table["chi2"]))
    c_hat = total.chi2 / total.df if total.df else nan
    return table.assign(c_hat=np.where(table["test"] == "total", c_hat, nan))


def _summed(test: str, parts: list[_Test]) -> _Test:
    chi2 = sum(part.chi2 for part in parts)
    df = sum(part.df for part in parts)
    z = nan
    if df and test in _SIGNED:
        # As in R2ucare, an occasion with nothing to test counts as a z of 0.
        z = np.nansum([part.z for part in parts]) / len(parts) ** 0.5
    return _Test(test, None, chi2, df, z)


def _releases(histories: Sequence[str], weights: Sequence[float] | None) -> np.ndarray:
    """A row for each release: its occasion, the next sighting, if new, record's end, animals."""
    counts = np.ones(len(histories)) if weights is None else np.asarray(weights, dtype=float)
    if counts.shape != (len(histories),) or not (np.isfinite(counts) & (counts >= 0)).all():
        raise InputError(
            "Each history needs one weight: its number of animals, 0 or more.", check="bad_argument"
        )
    rows = []
    for history, count in zip(histories, counts, strict=True):
        if set(history) - set("01cDE"):
            raise InputError(
                f"The history {history!r} cannot be tested. Use 1, 0, c, D and E.",
                check="bad_history",
            )
        released, is_new = 0, True
        for mark in re.finditer("[1cE]", history):
            if released and mark[0] != "E":
                rows.append((released, mark.end(), is_new, len(history), count))
            is_new = not released
            released = mark.end() if mark[0] == "1" else 0
        if released:
            rows.append((released, _NEVER, is_new, len(history), count))
    return np.array(rows, dtype=float).reshape(-1, 5)


def _tables(releases: np.ndarray, n_occasions: int) -> Iterator[tuple[str, int, np.ndarray]]:
    """Each test's counts at each occasion: stratum by kind of animal by outcome."""
    released, seen, is_new, end = releases[:, :4].astype(int).T
    ends, stratum = np.unique(end, return_inverse=True)

    def count(chosen: np.ndarray, kind: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        tables = np.zeros((len(ends), 2, outcome[chosen].max(initial=0) + 1))
        cells = (stratum[chosen], kind[chosen].astype(int), outcome[chosen].astype(int))
        np.add.at(tables, cells, releases[chosen, 4])
        return tables

    for occasion in range(2, n_occasions):
        now = released == occasion
        missed = seen - occasion - 1
        across = (released <= occasion) & (seen > occasion)
        yield "3.SR", occasion, count(now, is_new, (seen == _NEVER).astype(int))
        yield "3.Sm", occasion, count(now & across, is_new, missed)
        yield "2.CT", occasion, count(across, now, missed.clip(max=1))
        yield "2.CL", occasion, count(across & (missed > 0), now, missed - 1)


def _independence(tables: np.ndarray) -> tuple[float, int, float]:
    """Chi-square, its degrees of freedom, and the sign of the first cell's excess."""
    tables = _informative(tables)
    if len(tables):
        tables = _informative(_pooled(tables))
    if not len(tables):
        return 0.0, 0, 0.0
    expected = _expected(tables)
    excess = (tables.sum(axis=0) - expected)[0]
    if tables.shape[2] == 2 and expected.min() < _LEAST_EXPECTED:
        return float(chdtri(1, _exact_p(tables))), 1, np.sign(excess[0])
    kinds, total = tables.sum(axis=2), tables.sum(axis=(1, 2))
    shares = tables.sum(axis=1) / total[:, None]
    # One table gets Pearson's statistic. Over many small strata only the exact variance holds.
    scale = kinds.prod(axis=1) / (total if len(tables) == 1 else np.maximum(total - 1, 1))
    covariance = np.diag(scale @ shares) - (shares.T * scale) @ shares
    variances, axes = np.linalg.eigh(covariance)
    free = variances > 1e-9 * variances.max()
    chi2 = ((excess @ axes)[free] ** 2 / variances[free]).sum()
    return float(chi2), int(free.sum()), np.sign(excess[0])


def _informative(tables: np.ndarray) -> np.ndarray:
    """The strata that hold both kinds of animal, and more than one outcome."""
    kinds, outcomes = (np.count_nonzero(tables.sum(axis=axis), axis=1) for axis in (2, 1))
    return tables[(kinds > 1) & (outcomes > 1)]


def _expected(tables: np.ndarray) -> np.ndarray:
    return (tables.sum(axis=2).T / tables.sum(axis=(1, 2))) @ tables.sum(axis=1)


def _pooled(tables: np.ndarray) -> np.ndarray:
    """Fold the thinner end column into its neighbour, until no cell is sparse or two are left."""
    expected = _expected(tables)
    starts = list(range(tables.shape[2]))
    while len(starts) > 2:
        pooled = np.add.reduceat(expected, starts, axis=1)
        if pooled.min() >= _LEAST_EXPECTED:
            break
        is_first_thinner = pooled[:, 0].sum() < pooled[:, -1].sum() - 1e-9
        del starts[1 if is_first_thinner else -1]
    return np.add.reduceat(tables, starts, axis=2)


def _exact_p(tables: np.ndarray) -> float:
    """Fisher's two-sided test, on the sum of the first cells of 2 x 2 tables."""
    by_stratum, observed = [], 0
    for (a, b), (c, d) in np.rint(tables).astype(int):
        shift = np.arange(-min(a, d), min(b, c) + 1)
        log = -gammaln(np.array([a + shift, b - shift, c - shift, d + shift]) + 1).sum(axis=0)
        ways = np.exp(log - log.max())
        by_stratum.append(ways / ways.sum())
        observed += min(a, d)
    probability = reduce(np.convolve, by_stratum)
    is_as_extreme = probability <= probability[observed] * (1 + 1e-7)
    p = probability[is_as_extreme].sum() / probability.sum()
    return float(np.clip(p, np.finfo(float).tiny, 1))
