"""Natural mortality predicted from longevity and growth."""

import numpy as np
import pandas as pd

from telefate.likelihood.estimates import Estimate, to_frame, wald_interval
from telefate.problems import InputError

_HAMEL_COPE_LOG_SD = 0.31


def natural_mortality(
    *,
    max_age_yr: float | None = None,
    k_per_yr: float | None = None,
    linf_cm: float | None = None,
    temperature_c: float | None = None,
) -> pd.DataFrame:
    """Predict M per year by every method that the given values allow.

    Parameters
    ----------
    max_age_yr : float, optional
        The oldest age on record: Hoenig (1983), Then et al. (2015), Hamel and Cope (2022).
    k_per_yr : float, optional
        Von Bertalanffy growth rate: Jensen (1996).
    linf_cm : float, optional
        Asymptotic length; with `k_per_yr`, the growth equation of Then et al. (2015).
    temperature_c : float, optional
        Mean water temperature; with both growth values, Pauly (1980).

    Returns
    -------
    pandas.DataFrame
        Parameter (``M``), label (the method), estimate, se, lower, upper and flag. Only
        Hamel-Cope comes with an interval.

    Notes
    -----
    These are averages over many stocks, and use nothing else that is known of this one.

    References
    ----------
    The papers named above; docs/validation.md compares the values with those of FSA's metaM.

    Examples
    --------
    Jensen's M is 1.5 K:

    >>> telefate.natural_mortality(k_per_yr=0.2)[["label", "estimate"]]
        label  estimate
    0  jensen       0.3
    """
    given = [v for v in (max_age_yr, k_per_yr, linf_cm, temperature_c) if v is not None]
    if not all(0 < value < np.inf for value in given):
        raise InputError(
            f"Life-history values must be above zero; these are {given}.", check="bad_argument"
        )
    if not (max_age_yr or k_per_yr):
        raise InputError(
            "Life-history M needs the maximum age or the growth rate K. Give one.",
            check="bad_argument",
        )
    m = {}
    if max_age_yr:
        m["hoenig"] = hoenig_m_per_yr(max_age_yr)
        m["hoenig-fish"] = np.exp(1.46 - 1.01 * np.log(max_age_yr))
        m["then"] = 4.899 * max_age_yr**-0.916
        m["hamel-cope"] = 5.40 / max_age_yr
    if k_per_yr:
        m["jensen"] = 1.5 * k_per_yr
    if k_per_yr and linf_cm:
        m["then-growth"] = 4.118 * k_per_yr**0.73 * linf_cm**-0.33
    if k_per_yr and linf_cm and temperature_c:
        m["pauly"] = 10**-0.0066 * linf_cm**-0.279 * k_per_yr**0.6543 * temperature_c**0.4634
    return to_frame(_row(label, value) for label, value in m.items())


def hoenig_m_per_yr(max_age_yr: float) -> float:
    """Hoenig's (1983) equation for all taxa."""
    return float(np.exp(1.44 - 0.982 * np.log(max_age_yr)))


def _row(label: str, m: float) -> Estimate:
    if label != "hamel-cope":
        return Estimate("M", label, m)
    se = m * _HAMEL_COPE_LOG_SD
    return Estimate("M", label, m, se, *wald_interval(m, se, "rate"))
