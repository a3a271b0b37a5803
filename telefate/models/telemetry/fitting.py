"""Fitting models to encounter histories that the user supplies."""

import warnings
from collections.abc import Collection, Sequence
from typing import Literal

from telefate.likelihood.engine import RESTARTS
from telefate.likelihood.formula import columns_of, parse_formula
from telefate.likelihood.result import bound_notes, confounding_notes
from telefate.models.telemetry import hightower
from telefate.models.telemetry.cjs import CJS
from telefate.models.telemetry.fit import Fit, fit_sample
from telefate.models.telemetry.known_fate import KNOWN_FATE, pair_array
from telefate.models.telemetry.m_array import m_array
from telefate.models.telemetry.misfit import misfit_notes
from telefate.models.telemetry.multistate import KINDS, multistate_array, multistate_model
from telefate.models.telemetry.read import (
    EncounterHistories,
    HistorySource,
    covariates_of,
    interval_lengths,
    occasion_table,
    read_histories,
    read_known_fates,
)
from telefate.models.telemetry.relocation import RelocationModel
from telefate.models.telemetry.sample import Counter, grouped_sample
from telefate.problems import InputError, TelefateWarning, suggest
from telefate.tables.sheet import PathOrFrame
from telefate.tables.usage import telling_usage


@telling_usage()
def fit_hightower(
    histories: HistorySource,
    model: str = "F(.) M(.) p(.)",
    *,
    form: Literal["published", "persistent"] = "published",
    intervals: Sequence[float] | None = None,
    occasions: PathOrFrame | None = None,
    restarts: int = RESTARTS,
) -> Fit:
    """Estimate fishing and natural mortality from relocations of live and dead fish.

    Parameters
    ----------
    histories : path, pandas.DataFrame or list of str
        Encounter histories of 1 (alive), 0 (not found), D (found dead) and E (censored: not
        released at the last 1). A table has them in ``history``, ``ch`` or ``caphistory``;
        ``freq`` counts like fish, and other columns are covariates. A path may be a MARK .inp.
    model : str
        F, M and the detection probability p, each with what it depends on, as in
        ``"F(season) M(.) p(t)"``. Add ``pd`` if dead tags have their own detection probability;
        or give Z and p, to pool the causes of death. docs/fitting.md lists the terms.
    form : {"published", "persistent"}
        Whether a dead tag that is missed once is lost, or can be found later.
    intervals : sequence of float, optional
        Time between occasions. Rates are per unit of it; by default, per interval.
    occasions : path or pandas.DataFrame, optional
        One row per occasion, with columns such as ``season`` for the model to name.
    restarts : int
        How many scattered starts look for a higher optimum.

    Returns
    -------
    Fit
        Its ``estimates`` have parameter, label, estimate, se, lower, upper and flag.

    Notes
    -----
    Where dead tags stay audible, the published form overstates M by about 1/p. Every fish that
    vanishes counts toward F, so censor those that emigrated.

    References
    ----------
    Hightower, Jackson and Pollock (2001), as applied by Bennett (2006).

    Examples
    --------
    Of 100 invented fish, 60 live, 10 are found dead and 30 vanish. So Z is -ln 0.6, and three
    quarters of it is F:

    >>> histories = ["11"] * 60 + ["1D"] * 10 + ["10"] * 30
    >>> fit = telefate.fit_hightower(histories, "F(.) M(.) p(=1)")
    >>> fit.estimates[["parameter", "estimate"]].round(3)
      parameter  estimate
    0         F     0.383
    1         M     0.128
    """
    forms = {"published": hightower.PUBLISHED, "persistent": hightower.PERSISTENT}
    if form not in forms:
        raise InputError(f"There is no form {form!r}. {suggest(form, forms)}", check="bad_argument")
    is_pooled = "Z" in parse_formula(model, [*hightower.PERSISTENT.kinds, "Z"])
    encounters = read_histories(histories, "10DE", dead_as_lost=is_pooled)
    structure = hightower.POOLED if is_pooled else forms[form]
    return _fit(structure, model, encounters, m_array, intervals, occasions, restarts)


@telling_usage()
def fit_cjs(
    histories: HistorySource,
    model: str = "Phi(.) p(.)",
    *,
    intervals: Sequence[float] | None = None,
    occasions: PathOrFrame | None = None,
    restarts: int = RESTARTS,
) -> Fit:
    """Estimate apparent survival, Phi, by the Cormack-Jolly-Seber model.

    Parameters
    ----------
    histories : path, pandas.DataFrame or list of str
        Encounter histories of 1 (seen), 0 or D (not seen) and E (censored: not released at the
        last 1). A table has them in ``history``, ``ch`` or ``caphistory``; ``freq`` counts like
        fish, and other columns are covariates. A path may be a MARK .inp.
    model : str
        Phi and the detection probability p, each with what it depends on, as in
        ``"Phi(sex) p(t)"``. docs/fitting.md lists the terms.
    intervals : sequence of float, optional
        Time between occasions. Phi is per unit of it; by default, per interval.
    occasions : path or pandas.DataFrame, optional
        One row per occasion, with columns such as ``season`` for the model to name.
    restarts : int
        How many scattered starts look for a higher optimum.

    Returns
    -------
    Fit
        Its ``estimates`` have parameter, label, estimate, se, lower, upper and flag.

    Notes
    -----
    A fish that leaves for good counts as dead, so Phi is at most the true survival.

    References
    ----------
    Lebreton et al. (1992).

    Examples
    --------
    Invented counts, exactly those expected if Phi is 0.8 and p is 0.5:

    >>> histories = ["111"] * 16 + ["110"] * 24 + ["101"] * 16 + ["100"] * 44
    >>> telefate.fit_cjs(histories).estimates[["parameter", "estimate"]].round(3)
      parameter  estimate
    0       Phi       0.8
    1         p       0.5
    """
    encounters = read_histories(histories, "10DE", dead_as_lost=True)
    return _fit(CJS, model, encounters, m_array, intervals, occasions, restarts)


@telling_usage()
def fit_known_fate(
    histories: HistorySource,
    model: str = "S(.)",
    *,
    intervals: Sequence[float] | None = None,
    occasions: PathOrFrame | None = None,
    restarts: int = RESTARTS,
) -> Fit:
    """Estimate survival, S, where every animal at risk is known to have lived or died.

    Parameters
    ----------
    histories : path, pandas.DataFrame or list of str
        Encounter histories with MARK's pair for each interval: 10 (lived), 11 (died) or 00 (not
        at risk). A table has them in ``history``, ``ch`` or ``caphistory``; ``freq`` counts like
        animals, and other columns are covariates. A path may be a MARK .inp.
    model : str
        S with what it depends on, as in ``"S(t+sex)"``. docs/fitting.md lists the terms.
    intervals : sequence of float, optional
        The length of each interval. S is per unit of it; by default, per interval.
    occasions : path or pandas.DataFrame, optional
        One row per interval, with columns such as ``season`` for the model to name.
    restarts : int
        How many scattered starts look for a higher optimum.

    Returns
    -------
    Fit
        Its ``estimates`` have parameter, label, estimate, se, lower, upper and flag.

    References
    ----------
    The known-fate model of Program MARK; see docs/fitting.md.

    Examples
    --------
    Of 100 invented animals 80 live, and the standard error is the binomial one:

    >>> fit = telefate.fit_known_fate(["10"] * 80 + ["11"] * 20)
    >>> fit.estimates[["parameter", "estimate", "se"]].round(3)
      parameter  estimate    se
    0         S       0.8  0.04
    """
    encounters = read_known_fates(histories)
    return _fit(KNOWN_FATE, model, encounters, pair_array, intervals, occasions, restarts)


@telling_usage()
def fit_multistate(
    histories: HistorySource,
    model: str = "F(.) M(.) p(.)",
    *,
    intervals: Sequence[float] | None = None,
    occasions: PathOrFrame | None = None,
    restarts: int = RESTARTS,
) -> Fit:
    """Estimate F, M and emigration, E, from what was observed, with no fish's fate assumed.

    Parameters
    ----------
    histories : path, pandas.DataFrame or list of str
        Encounter histories of 1 (alive), 0 (not heard), D (found dead), E (censored), X (last
        heard at an exit), O (heard outside) and R (harvest reported). A table has them in
        ``history``, ``ch`` or ``caphistory``; ``freq`` counts like fish, and other columns are
        covariates. A path may be a MARK .inp.
    model : str
        F, M and the detection probability p, each with what it depends on, and any of the other
        parameters that docs/methods.md lists.
    intervals : sequence of float, optional
        Time between occasions. Rates are per unit of it; by default, per interval.
    occasions : path or pandas.DataFrame, optional
        One row per occasion, with columns such as ``season`` for the model to name.
    restarts : int
        How many scattered starts look for a higher optimum.

    Returns
    -------
    Fit
        Its ``estimates`` have parameter, label, estimate, se, lower, upper and flag.

    Notes
    -----
    Parameters that the model leaves out are constant where the marks can estimate them, and
    otherwise fixed; `Fit.model` shows which. With R and no D, every harvest is taken to be
    reported. With neither, F and M are confounded, and `Fit.yearly` gives their sum.

    References
    ----------
    Hightower and Harris (2017).

    Examples
    --------
    Of 100 invented fish, 60 live, 30 are reported harvested and 10 vanish. So Z is -ln 0.6, and
    three quarters of it is F:

    >>> histories = ["11"] * 60 + ["1R"] * 30 + ["10"] * 10
    >>> fit = telefate.fit_multistate(histories, "F(.) M(.) p(=1)")
    >>> fit.estimates[["parameter", "estimate"]].round(3)
      parameter  estimate
    0         F     0.383
    1         M     0.128
    """
    encounters = read_histories(histories, "10DEXOR")
    stated = parse_formula(model, KINDS)
    implied = _implied_terms(set("".join(encounters.text)), stated)
    added = [f"{name}({terms})" for name, terms in implied.items() if name not in stated]
    model = " ".join([model.strip(), *added])
    structure = multistate_model()
    return _fit(structure, model, encounters, multistate_array, intervals, occasions, restarts)


def _implied_terms(marks: set[str], stated: Collection[str]) -> dict[str, str]:
    """Fix the multistate parameters that these marks cannot estimate, and free those they can."""
    if "O" in marks:
        implied = {"pe": ".", "po": "."}
    elif "X" in marks:
        implied = {}
    else:
        implied = {"E": "=0", "trip": "=0", "visit": "=0", "back": "=1"}
    if "R" not in marks:
        implied["report"] = "=0"
    has_dead_tags = "D" in marks or "pd" in stated or "findable" in stated
    if not has_dead_tags:
        implied |= {"findable": "=0", "pd": "=0", "report": "=1" if "R" in marks else "=0"}
    return implied


def _fit(
    structure: RelocationModel,
    model: str,
    encounters: EncounterHistories,
    count: Counter,
    intervals: Sequence[float] | None,
    occasions: PathOrFrame | None,
    restarts: int,
) -> Fit:
    named = columns_of(model, structure.kinds)
    times = occasion_table(occasions, encounters.n_occasions, named)
    of_fish = [name for name in named if name not in times]
    for name in set(named) - set(of_fish):
        if column := encounters.sheet.headed(name):
            doubt = f"In the model, {name} belongs to the occasions. Rename this to use it."
            encounters.sheet.usage.doubts[encounters.sheet.written[column]] = doubt
    covariates = covariates_of(encounters, of_fish)
    lengths = interval_lengths(intervals, encounters.n_occasions)
    sample = grouped_sample(
        count,
        encounters.text,
        encounters.weights,
        covariates,
        lengths,
        times,
        encounters.unsurveyed,
    )
    fit = fit_sample(structure, model, sample, restarts)
    if not fit.converged:
        warnings.warn(f"{model} did not converge. Try a simpler model.", TelefateWarning, 4)
        return fit
    notes = [*confounding_notes(fit), *bound_notes(fit), *misfit_notes(fit)]
    if (
        not structure.persistent
        and sample.unsurveyed is not None
        and "D" in "".join(encounters.text)
    ):
        notes.append(
            "The published form loses every dead tag at an occasion with no survey, which biases "
            "M. Use the persistent form, or leave such occasions out and give the intervals."
        )
    for note in notes:
        warnings.warn(f"{fit.model}: {note}", TelefateWarning, 4)
    return fit
