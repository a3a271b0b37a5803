"""Each tag's longest lag in the false-detection filter, and the account of what it filtered."""

import numpy as np
import pandas as pd

from telefate.problems import Finding, listed
from telefate.study.study import Study

# The rule of thumb in glatos's false_detections, which credits Pincock (2012).
DELAYS_IN_LAG = 30
_LONGEST_LAG_S = 6 * 3600
STATED, LEARNED = "tag table", "own gaps"
# Gaps are counted in steps, with one count for all the quick and one for all the long.
_QUICK_S, _STEP_S, _LONG_S = 300, 10, 7200
_FEWEST_ROWS, _MOST_QUICK, _LEAST_REGULAR = 10, 0.02, 2 / 3
_TAG = ["fish", "transmitter"]


def count_rows(tag: np.ndarray, passed: np.ndarray, is_used: np.ndarray) -> pd.DataFrame:
    """Tag (a position in `study.tags`), rows, used, false. The counts of parts add up."""
    rows = np.bincount(tag[tag >= 0])
    used, false = (
        np.bincount(tag[(tag >= 0) & of], minlength=len(rows)) for of in (is_used, ~passed)
    )
    return pd.DataFrame({"tag": np.arange(len(rows)), "rows": rows, "used": used, "false": false})


def count_gaps(tag: np.ndarray, min_lag_s: np.ndarray, is_ping: np.ndarray) -> pd.DataFrame:
    """Tag, gap_s, rows: how near each tag's pings came to another. The counts of parts add up."""
    rows = np.flatnonzero((tag >= 0) & is_ping)
    is_quick = min_lag_s[rows] <= _QUICK_S
    n_quick, rows = np.bincount(tag[rows[is_quick]]), rows[~is_quick]
    gap_s = np.fmin(np.round(min_lag_s[rows] / _STEP_S) * _STEP_S, _LONG_S)
    pairs, n_slow = np.unique(np.stack([tag[rows], gap_s.astype(int)]), axis=1, return_counts=True)
    quick = np.flatnonzero(n_quick)
    return pd.DataFrame(
        {
            "tag": np.append(quick, pairs[0]),
            "gap_s": np.append(np.zeros_like(quick), pairs[1]),
            "rows": np.append(n_quick[quick], n_slow),
        }
    )


def tag_lags(study: Study, gaps: pd.DataFrame | None = None) -> pd.DataFrame:
    """For each row of `study.tags`: delay_s, delay_from and max_lag_s."""
    stated_s = study.transmitters["delay_s"].reindex(study.tags["transmitter"]).to_numpy(float)
    learned_s = np.full(len(stated_s), np.nan)
    if gaps is not None:
        for tag, own in gaps.groupby("tag"):
            learned_s[tag] = _slow_delay_s(own["gap_s"].to_numpy(), own["rows"].to_numpy())
    delay_s, downloads = np.where(np.isnan(stated_s), learned_s, stated_s), study.settings.downloads
    lag_s = np.fmax(np.minimum(DELAYS_IN_LAG * delay_s, _LONGEST_LAG_S), downloads.max_lag_s)
    return pd.DataFrame(
        {
            "delay_s": delay_s,
            "delay_from": np.select([stated_s > 0, learned_s > 0], [STATED, LEARNED], ""),
            "max_lag_s": downloads.max_lag_s if _is_lag_set(study) else lag_s,
        }
    )


def _is_lag_set(study: Study) -> bool:
    return "max_lag_s" in study.settings.downloads.model_fields_set


def _slow_delay_s(gap_s: np.ndarray, rows: np.ndarray) -> float:
    """The usual gap of a tag that is slow and regular, as false detections are not; else NaN."""
    if rows.sum() < _FEWEST_ROWS or rows[gap_s == 0].sum() > _MOST_QUICK * rows.sum():
        return np.nan
    order = np.argsort(gap_s)
    usual_s = gap_s[order][np.searchsorted(np.cumsum(rows[order]), rows.sum() / 2)]
    is_regular = (gap_s >= usual_s / 2) & (gap_s <= 2 * usual_s) & (gap_s < _LONG_S)
    return usual_s if rows[is_regular].sum() >= _LEAST_REGULAR * rows.sum() else np.nan


def tag_account(study: Study, lags: pd.DataFrame, counts: pd.DataFrame) -> pd.DataFrame:
    """`ReducedDetections.tag_account`. `counts` come from `count_rows`."""
    totals = counts.groupby("tag").sum().reindex(lags.index, fill_value=0)
    totals["set_aside"] = totals["rows"] - totals["used"] - totals["false"]
    uses = pd.concat([study.tags[_TAG].reset_index(drop=True), lags, totals], axis="columns")
    joins = dict.fromkeys(lags, "first") | dict.fromkeys(totals, "sum")
    return uses.groupby(_TAG, as_index=False).agg(joins)


def lag_findings(study: Study, account: pd.DataFrame) -> list[Finding]:
    """The lags that followed a delay, and the tags that a set lag is too short for."""
    findings, default_s = [], study.settings.downloads.max_lag_s
    for source, tags in account[account["max_lag_s"] > default_s].groupby("delay_from"):
        lags = dict.fromkeys(f"{lag_s:,.0f}" for lag_s in tags["max_lag_s"].agg(["min", "max"]))
        cause = "the tag table gives" if source == STATED else "their own slow gaps show"
        message = (
            f"The false-detection lag of {len(tags):,} tag(s) is {' to '.join(lags)} s, from the "
            f"delays that {cause}. tag_account.csv has each."
        )
        findings.append(Finding("info", "tag_lags", message))
    is_slow = 2 * account["delay_s"] > account["max_lag_s"]
    harmed = account[is_slow & (account["false"] > account["rows"] / 5)]
    if len(harmed) and _is_lag_set(study):
        named = [
            f"{tag.fish} (about {tag.delay_s:,.0f} s; {tag.false:,} of {tag.rows:,} filtered)"
            for tag in harmed.itertuples()
        ]
        message = (
            f"max_lag_s = {default_s:g} is too short for the delay of {len(harmed):,} tag(s), so "
            f"real detections are filtered as false: {listed(named)}. Remove the setting, and the "
            "lag will follow each tag's delay."
        )
        findings.append(Finding("warning", "slow_tag", message, study.path.name))
    return findings
