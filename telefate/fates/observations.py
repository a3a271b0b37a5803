"""All that is known of a study's fish, before any rule is applied."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.effort.effort import Effort, measure_effort
from telefate.effort.listening import Listening, settle_listening
from telefate.fates.days import build_days
from telefate.fates.live_fish import LiveFish, learn_live_fish
from telefate.fates.moves import judge_moves
from telefate.fates.ranges import Ranges, estimate_ranges, with_ranges_heard
from telefate.fates.tracks import Track, build_tracks
from telefate.geometry.array import ReceiverArray
from telefate.ingest.reduced import ReducedDetections
from telefate.study.study import Study


@dataclass(frozen=True)
class Observations:
    """A study with its detections.

    Attributes
    ----------
    array : the receivers, with their outages taken out.
    days : each fish's detections by day; `build_days` gives the columns.
    ranges : how far tags were heard, beside what the study states.
    tracks : by fish, heard or not.
    effort, listening : when anyone listened, and what the logs show of each receiver.
    live_fish : how still and how silent fish were while known to be alive.
    moves : those that need a look; `judge_moves` gives the columns.
    """

    study: Study
    array: ReceiverArray
    detections: ReducedDetections
    days: pd.DataFrame
    ranges: Ranges
    tracks: dict[str, Track]
    effort: Effort
    listening: Listening
    live_fish: LiveFish
    moves: pd.DataFrame


def gather_observations(
    study: Study, array: ReceiverArray, detections: ReducedDetections
) -> Observations:
    array, listening = settle_listening(study, array, detections)
    days = build_days(detections.residences, study.zone)
    ranges = estimate_ranges(study, detections.residences, days)
    residences = with_ranges_heard(detections.residences, ranges, study.zone)
    tracks = build_tracks(study, residences, ranges.far_pairs)
    logged_days = np.unique(days["day"])
    return Observations(
        study=study,
        array=array,
        detections=detections,
        days=days,
        ranges=ranges,
        tracks=tracks,
        effort=measure_effort(study, array, detections, logged_days),
        listening=listening,
        live_fish=learn_live_fish(tracks.values()),
        moves=judge_moves(study, array, residences),
    )
