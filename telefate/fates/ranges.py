"""How far receivers heard, and how far hand fixes scatter, as the study's own tags show."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.fates.days import day_numbers
from telefate.fates.moves import blur_s
from telefate.geometry.distance import LocalMap, distance_m
from telefate.study.periods import to_days
from telefate.study.study import Study

_DAY_S = 86_400
_CLOCKS_APART_S = 300
_SAME_LENGTH_S = 2  # two logs of the same pings span the same time, whatever their clocks say
_NEIGHBOURS = 4  # each residence is compared with this many that begin, or end, next
_FEWEST_FISH_DAYS = 3
_NOTABLE_SHARE = 0.005
# Stations further apart than this many times their ranges point to a wrong clock, position or code.
_MOST_RANGES = 3
# The range that two stations show is a lower bound, as the tag is seldom midway between them.
_FAR_DAY_MARGIN, _EVERY_DAY_MARGIN = 1.5, 1.05
_FEW_DAYS_SHARE = 0.2

_LAST_FIXES, _FEWEST_FIXES = 6, 5
_FEWEST_STILL_TAGS = 3
_SAME_SCATTER = 1.8  # a still tag's own scatter is hardly ever this many times the median
_NEXT_SCATTER = 3
_SPLIT_SHARE = 0.01
_SCATTERS_IN_RANGE = 3.5  # even if that is a tenth too low, 1 pair of fixes in 20,000 is split


@dataclass(frozen=True)
class Ranges:
    """The stated ranges, and what the detections show of them. Distances are in metres.

    Attributes
    ----------
    stated_m : the median range of the stations that heard a fish; NaN with none.
    heard_m : the range that it takes for two stations to hear a tag at once, as they did. It is
        a lower bound, and NaN if nothing shows it, as with counts by the hour.
    far_share : of the days on which a receiver heard a fish, the share on which two heard it at
        once although their stated ranges do not meet.
    stated_hand_m : the stated range of a hand-tracking fix.
    fix_scatter_m : the SD, each way, of the fixes of tags that lie still; NaN if unknown.
    contradictions : sentences that say where the stated ranges fail; empty if they hold.
    far_pairs : fish, day, apart_m, and one and other (stations): each time that two stations
        whose stated ranges do not meet heard a tag at once. Empty if that is too rare to tell
        from false detections.
    hand_m : the range of a fix that stays allow for: the stated one, unless it is contradicted.
    """

    stated_m: float
    heard_m: float
    far_share: float
    stated_hand_m: float
    fix_scatter_m: float
    contradictions: list[str]
    far_pairs: pd.DataFrame
    hand_m: float


def estimate_ranges(study: Study, residences: pd.DataFrame, days: pd.DataFrame) -> Ranges:
    """`days` is from `build_days`."""
    pairs = _heard_at_once(residences, study.zone)
    far_pairs = pairs[pairs["is_far"]].drop(columns="is_far")
    far_m = _furthest_each_day_m(far_pairs)
    far_share = len(far_m) / max((~days["by_hand"]).sum(), 1)
    is_far = len(far_m) >= _FEWEST_FISH_DAYS and far_share >= _NOTABLE_SHARE
    apart_m = far_m if is_far else _furthest_each_day_m(pairs)
    heard_m = np.quantile(apart_m, 0.9) / 2 if len(apart_m) >= _FEWEST_FISH_DAYS else np.nan
    stations = residences.loc[~residences["by_hand"], ["station", "range_m"]].drop_duplicates()
    stated_m = stations["range_m"].median()

    contradictions = []
    if is_far:
        contradictions.append(
            f"On {len(far_m):,} fish-days ({far_share:.1%}), two stations heard a tag at once "
            f"although their stated ranges do not meet. That takes a range of {heard_m:.0f} m or "
            f"more, where {stated_m:.0f} m is stated."
        )
    hand_m = study.settings.downloads.hand_range_m
    scatter_m, split_share = _fix_scatter(days[days["by_hand"]], hand_m)
    if split_share:
        contradictions.append(
            f"The hand fixes of tags that lie still scatter by {scatter_m:.0f} m each way (SD). "
            f"At the stated range of {hand_m:.0f} m, {split_share:.0%} of them would pass for "
            "movement."
        )
    return Ranges(
        stated_m=float(stated_m),
        heard_m=float(heard_m),
        far_share=float(far_share),
        stated_hand_m=hand_m,
        fix_scatter_m=scatter_m,
        contradictions=contradictions,
        far_pairs=far_pairs if is_far else far_pairs[:0],
        hand_m=max(hand_m, _SCATTERS_IN_RANGE * scatter_m) if split_share else hand_m,
    )


def with_ranges_heard(residences: pd.DataFrame, ranges: Ranges, timezone: str) -> pd.DataFrame:
    """The residences, with each range widened where the detections contradict it.

    If sound carried far on only a few days, the other days keep the stated ranges.
    """
    if not ranges.contradictions:
        return residences
    by_hand = residences["by_hand"].to_numpy(bool)
    heard_m = np.where(by_hand, ranges.hand_m, 0.0)
    if len(ranges.far_pairs):
        day = day_numbers(residences["first"], timezone)
        far_days = ranges.far_pairs["day"].unique()
        if len(far_days) < _FEW_DAYS_SHARE * len(np.unique(day)):
            heard_m[~by_hand & np.isin(day, far_days)] = _FAR_DAY_MARGIN * ranges.heard_m
        else:
            heard_m[~by_hand] = _EVERY_DAY_MARGIN * ranges.heard_m
    return residences.assign(range_m=np.maximum(residences["range_m"], heard_m))


def _furthest_each_day_m(pairs: pd.DataFrame) -> np.ndarray:
    return pairs.groupby(["fish", "day"])["apart_m"].max().to_numpy()


def _heard_at_once(residences: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """Pairs of a fish's residences, at two stations, that share pings.

    Only the ends of a residence are known pings. A fish that swims from one station to another
    ends one residence and then begins the next; a tag that both hear begins, or ends, both
    together.
    """
    is_exact = ~residences["by_hand"].to_numpy(bool) & (blur_s(residences, timezone) == 0)
    rows = np.flatnonzero(is_exact)
    fish, station = (pd.factorize(residences[name])[0] for name in ("fish", "station"))
    first_s, last_s = (to_days(residences[name]) * _DAY_S for name in ("first", "last"))
    found = []
    for end_s in (first_s, last_s):
        order = rows[np.lexsort((end_s[rows], fish[rows]))]
        for step in range(1, _NEIGHBOURS + 1):
            one, other = order[:-step], order[step:]
            is_together = (fish[one] == fish[other]) & (end_s[other] - end_s[one] < _CLOCKS_APART_S)
            found.append(np.array([one[is_together], other[is_together]]))
    one, other = np.hstack(found)
    length_s = last_s - first_s
    overlap = (first_s[one] <= last_s[other]) & (first_s[other] <= last_s[one])
    same_pings = (np.abs(length_s[one] - length_s[other]) <= _SAME_LENGTH_S) & (length_s[one] > 0)
    at_once = (overlap | same_pings) & (station[one] != station[other])
    one, other = one[at_once], other[at_once]

    # Each distinct pair of places is measured once, by one example of it.
    place = residences.groupby(["latitude", "longitude"], sort=False).ngroup().to_numpy()
    _, example, pair_of = np.unique(
        place[one] * len(place) + place[other], return_index=True, return_inverse=True
    )
    points = residences[["latitude", "longitude"]].to_numpy(float)
    apart_m = distance_m(*points[one[example]].T, *points[other[example]].T)[pair_of]
    range_m = residences["range_m"].to_numpy(float)
    in_ranges = apart_m / (range_m[one] + range_m[other])
    pairs = pd.DataFrame(
        {
            "fish": residences["fish"].array.take(one),
            "day": day_numbers(residences["first"].iloc[one], timezone),
            "apart_m": apart_m,
            "one": residences["station"].array.take(one),
            "other": residences["station"].array.take(other),
            "is_far": in_ranges >= 1,
        }
    )
    return pairs[in_ranges <= _MOST_RANGES]


def _fix_scatter(fixes: pd.DataFrame, range_m: float) -> tuple[float, float]:
    """The scatter of still tags' fixes, and the share of their steps that exceed the range.

    Still tags are the group of fish whose last fixes lie closest together, and all about as close.
    The share is 0 unless it is notable.
    """
    last = fixes.groupby("fish").tail(_LAST_FIXES)
    last = last[last.groupby("fish")["day"].transform("size") >= _FEWEST_FIXES]
    if last["fish"].nunique() < _FEWEST_STILL_TAGS:
        return np.nan, 0
    position = last["latitude"], last["longitude"]
    east_m, north_m = LocalMap.around(*position).to_metres(*position)
    by_fish = pd.DataFrame({"east": east_m, "north": north_m}, last.index).groupby(last["fish"])
    own_m = np.sqrt(by_fish.var().mean(axis=1)).sort_values()

    # From the tightest few, take in every tag that scatters about as little, until none joins.
    still = own_m[:_FEWEST_STILL_TAGS]
    while len(alike := own_m[own_m <= _SAME_SCATTER * still.median()]) > len(still):
        still = alike
    scatter_m = float(np.sqrt((still**2).mean()))
    if len(alike) < _FEWEST_STILL_TAGS or scatter_m > 2 * range_m:
        return np.nan, 0

    steps = by_fish.diff()[last["fish"].isin(still.index)].dropna()
    is_split = np.hypot(steps["east"], steps["north"]) >= 2 * range_m
    # A step between two fixes has a Rayleigh distribution, unless the errors are bounded.
    expected_share = np.exp(-((range_m / max(scatter_m, 1)) ** 2))
    if is_split.sum() < _FEWEST_STILL_TAGS or min(is_split.mean(), expected_share) < _SPLIT_SHARE:
        return scatter_m, 0
    # Small home ranges shade into larger ones. Still tags stand apart from the rest.
    n_next = (own_m <= _NEXT_SCATTER * scatter_m).sum() - len(still)
    return (scatter_m, float(is_split.mean())) if n_next < len(still) / 2 else (np.nan, 0)
