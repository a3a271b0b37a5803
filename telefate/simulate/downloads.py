"""The logs of a simulated study, in the formats that VUE and the VR100 export."""

import numpy as np
import pandas as pd

from telefate.simulate.bay import sarasota_bay, to_degrees
from telefate.simulate.lives import CODE_SPACE
from telefate.simulate.observe import SimulatedStudy

_VUE_HEADER = (
    "Date and Time (UTC),Receiver,Transmitter,Transmitter Name,Transmitter Serial,Sensor Value,"
    "Sensor Unit,Station Name,Latitude,Longitude,Transmitter Type,Sensor Precision"
)
_VUE_ROW_ENDS = ["", ",,,,,,+0,+0", ",,,,,"]  # rows of 3, 10 and 8 fields under 12 names
_VR100_HEADER = (
    "Date,Time,Chan,Freq (kHz),Type,Code Space,ID,S/N,Data1,Units1,Slope1,Int1,Data2,Units2,"
    "Slope2,Int2,Signal (dB),Gain Mode,Gain (dB),Latitude,Longitude,Comment"
)
_OVERLAP_SHARE = 0.25
_OVERLAP_DAYS = 14


def _text(lines: list[str]) -> str:
    return "\r\n".join(lines) + "\r\n"


def vue_files(
    simulated: SimulatedStudy, every_days: int, rng: np.random.Generator
) -> dict[str, bytes]:
    """One file per receiver and download. Some repeat the last days of the one before."""
    clock = simulated.clock
    numbers, receivers = pd.factorize(sarasota_bay().stations.receiver)
    log = simulated.receiver_log.sort_values("time", kind="stable")
    number_of_row = numbers[log.station]
    seconds = clock.utc(log.time).tz_localize(None).to_numpy().astype("datetime64[s]")
    stamps, codes, times = np.datetime_as_string(seconds), log.code.to_numpy(), log.time.to_numpy()
    rounds = np.arange(every_days, clock.end - 30, every_days)
    files = {}
    for number, receiver in enumerate(receivers):
        is_logged_here = number_of_row == number
        row_end = _VUE_ROW_ENDS[number % len(_VUE_ROW_ENDS)]
        lines = [
            f"{stamp[:10]} {stamp[11:]},{receiver},{CODE_SPACE}-{code}{row_end}"
            for stamp, code in zip(
                stamps[is_logged_here].tolist(), codes[is_logged_here].tolist(), strict=True
            )
        ]
        until = np.append(rounds + rng.integers(0, 4, len(rounds)), round(clock.end) + 2) + 0.45
        overlap = _OVERLAP_DAYS * (rng.random(len(rounds)) < _OVERLAP_SHARE)
        firsts = np.searchsorted(times[is_logged_here], np.append(0, until[:-1] - overlap))
        lasts = np.searchsorted(times[is_logged_here], until)
        for day, first, last in zip(clock.local(until), firsts, lasts, strict=True):
            name = f"downloads/receivers/{receiver.replace('-', '_')}_{day:%Y%m%d}_1.csv"
            files[name] = _text([_VUE_HEADER, *lines[first:last]]).encode("utf-8-sig")
    return files


def vr100_files(simulated: SimulatedStudy) -> dict[str, bytes]:
    """One file per search, newest row first, on the local clock."""
    log = simulated.boat_log.sort_values("time", ascending=False, kind="stable")
    stamps = np.datetime_as_string(simulated.clock.local(log.time).to_numpy(), unit="ms")
    fixes = [
        "," if np.isnan(latitude) else f"{latitude:.5f},{longitude:.5f}"
        for longitude, latitude in to_degrees(log[["x", "y"]]).tolist()
    ]
    lines = np.array(
        [
            f"{stamp[:10]},{stamp[11:]},1,69,Coded Pinger,{CODE_SPACE},{code},,,,,,,,,,"
            f"{signal_db},Auto,24,{fix},"
            for stamp, code, signal_db, fix in zip(
                stamps.tolist(), log.code, log.signal_db, fixes, strict=True
            )
        ]
    )
    evenings = simulated.clock.local(simulated.clock.at_hour(simulated.search_days, 18.5))
    return {
        f"downloads/tracking/VR100_10001_D{evening:%Y.%m.%dT%H.%M.%S}.csv": _text(
            [_VR100_HEADER, *lines[log.search.to_numpy() == search]]
        ).encode("utf-8")
        for search, evening in enumerate(evenings)
    }
