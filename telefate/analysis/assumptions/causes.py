"""Assumptions by which harvest is told from natural death."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import bdtr

from telefate.analysis.assumptions.follow_up import CAUGHT, VANISHED
from telefate.analysis.assumptions.verdicts import RARE, Basis, Tested, graded
from telefate.geometry.distance import LocalMap
from telefate.vocabulary import HARVESTS, RECEIVERS_ONLY, REWARD_TAGS, SEARCHES

# Even with no reward, anglers seldom report a smaller share of tags than this.
_LEAST_REPORTING = 0.25
# That all harvests are reported is only a default, and seldom true, so less evidence doubts it.
_TO_DOUBT_FULL_REPORTING = 0.05
_FEWEST_TO_CONFIRM_REPORTING = 60  # vanished fish; fewer would often miss a doubling
_FEWEST_EXPECTED_FIXES = 5
_LEAST_SHARE_OF_EXPECTED = 0.12


def reports(basis: Basis) -> Tested:
    """Fish vanish in proportion to the harvests that are reported."""
    if basis.kind == RECEIVERS_ONLY:
        return Tested("untestable", "This design does not tell harvest from natural death.")
    return _all_are_reported(basis) if basis.kind == REWARD_TAGS else _enough_are_reported(basis)


def _all_are_reported(basis: Basis) -> Tested:
    followed, rate = basis.followed, basis.settings.reporting_rate
    effect = (
        "An unreported harvest, or a death after an angler's release, counts as a natural death, "
        "so F is too low and M too high."
    )
    remedy = "Give reporting_rate and reporting_rate_se under [estimates], from high-reward tags."
    assumed = f"{rate:.0%} of harvests are taken to be reported."
    if followed.is_open.all() or not followed.is_open.any():
        why = "Only a closed season or searches for dead tags could test that."
        return Tested("untestable", f"{assumed} {why}", effect, remedy)
    excess = followed.excess((VANISHED,), followed.is_open, True)
    n_allowed = followed.losses(CAUGHT).sum() * (1 / rate - 1)
    beyond = excess._replace(
        n=round(excess.n - n_allowed), n_in_all=round(excess.n_in_all - n_allowed)
    )
    is_stated = "reporting_rate" in basis.settings.model_fields_set
    is_shown = beyond.n > 0 and beyond.p < (5 * RARE if is_stated else _TO_DOUBT_FULL_REPORTING)
    verdict = graded(beyond.ratio, is_shown, doubtful=1.4, fails=3)
    evidence = (
        f"{assumed} {excess.n} fish vanished unreported in the open season, where that rate and "
        f"the closed season would give {excess.expected + n_allowed:.1f}."
    )
    if verdict == "holds" and excess.n_in_all < _FEWEST_TO_CONFIRM_REPORTING:
        verdict = "untestable"
        evidence += " So few could hide a much lower rate."
    return Tested(verdict, evidence, effect, remedy)


def _enough_are_reported(basis: Basis) -> Tested:
    effect = (
        "Fish that vanished for other reasons count as harvested, so F is too high. "
        + basis.allowed_for("The headline allows only for tags that ended.")
    )
    remedy = "Check tag life, exits and search coverage; give reporting_rate if it is known."
    if not basis.observations.study.reports["fate"].isin(HARVESTS).any():
        why = "No harvest was reported, so nothing confirms that vanished fish were harvested."
        return Tested("untestable", why, effect, remedy)
    n_reported, n_vanished = (basis.followed.losses(sign).sum() for sign in (CAUGHT, VANISHED))
    is_stated = "reporting_rate" in basis.settings.model_fields_set
    least = _LEAST_REPORTING
    if is_stated:
        least = max(basis.settings.reporting_rate - 2 * basis.settings.reporting_rate_se, 0.01)
    share = n_reported / max(n_reported + n_vanished, 1)
    is_shown = bdtr(n_reported, n_reported + n_vanished, min(least, 0.95)) < RARE
    return Tested(
        graded(1 - share / least, is_shown, doubtful=0.1, fails=0.5),
        f"{n_reported} harvest(s) were reported, and {n_vanished} fish vanished unreported. If "
        f"all were harvested, {share:.0%} were reported, where "
        + (
            f"{basis.settings.reporting_rate:.0%} is stated."
            if is_stated
            else "more is usual."
            if is_shown
            else "no rate is stated."
        ),
        effect,
        remedy,
    )


def search_coverage(basis: Basis) -> Tested:
    """Searches reach every place where a tag could lie."""
    if basis.kind != SEARCHES:
        return Tested("untestable", "The rates do not rest on searches for dead tags.")
    effect = "A carcass that no search finds counts as a harvest, so F is too high and M too low."
    remedy = (
        "Search the rest of the site, or give dead_findable and dead_findable_se in [estimates]."
    )
    observations = basis.observations
    residences = observations.detections.residences
    inside = residences[residences["role"] == "bay"]
    fixes, heard = inside[inside["by_hand"]], inside[~inside["by_hand"]]
    if heard["station"].nunique() < 3 or fixes.empty:
        why = "Too few receivers show where fish go, apart from where the searches went."
        return Tested("untestable", why, effect, remedy)

    month = heard["first"].dt.year * 12 + heard["first"].dt.month
    visits = heard[["fish", "station"]].assign(month=month).drop_duplicates()
    use = visits["station"].value_counts(normalize=True)
    stations = heard.drop_duplicates("station").set_index("station").loc[use[use > 0].index]
    local = LocalMap.around(stations["latitude"], stations["longitude"])
    station_xy, fix_xy = (
        np.column_stack(local.to_metres(rows["latitude"], rows["longitude"]))
        for rows in (stations, fixes)
    )
    n_fixes = np.bincount(KDTree(station_xy).query(fix_xy)[1], minlength=len(stations))
    shares = use[stations.index].to_numpy()
    expected = shares * len(fixes)
    is_missed = (expected >= _FEWEST_EXPECTED_FIXES) & (
        n_fixes < _LEAST_SHARE_OF_EXPECTED * expected
    )
    missed = shares[is_missed].sum()
    allowed = 1 - (basis.settings.dead_findable or 1)
    return Tested(
        graded(missed - allowed, True, doubtful=0.15, fails=0.3),
        f"Searches hardly found a tag near {is_missed.sum()} of {len(stations)} stations, which "
        f"had {missed:.0%} of the fish's visits. The longest time between searches was "
        f"{np.diff(observations.effort.searches).max(initial=0):.0f} days.",
        effect,
        remedy,
    )
