"""A damaged log of any format gives a result or a message, and nothing else."""

import gzip
import random
import re

import pytest
from sample_logs import LOGS, VUE_EVENTS, table, zipped

from telefate.ingest.downloads import screen_logs
from telefate.ingest.logs.parse import Options, parse_file
from telefate.problems import InputError

SAMPLES = LOGS | {
    "vue_events": VUE_EVENTS,
    "vue": table("Date and Time (UTC),Receiver,Transmitter,Latitude", "2020-03-14 {},VR2W-1,A-1"),
    "vue_split": table("Date(UTC),Time(UTC),Receiver,Transmitter", "2020-03-14,{},VR2W-1,A-1"),
    "vue_legacy": table("Date/Time,Code Space,ID,Receiver S/N", "14/03/2020 {},A69-1601,11,1"),
    "vr100": table(
        "Date,Time,Code Space,ID,Data1,Signal (dB),Latitude,Longitude",
        "2020-03-14,{}.250,A69-1601,11,2.5,80,27.4,-82.6",
    ),
    "plain": table("time_utc,transmitter,receiver,count", "2020-03-14T{}Z,11,1,2"),
}
HUGE = [b"9" * 19, b"9" * 400, b"1e308", b"1e999", b"-1", b"0", b"9999", b"inf", b"", b"4294967296"]


def flip(data, rng):
    at = rng.randrange(len(data))
    byte = rng.choice([rng.randrange(256), *b'",\n\r\0 :-9'])
    return data[:at] + bytes([byte]) + data[at + 1 :]


def cut(data, rng):
    at = rng.randrange(1, len(data) + 1)
    return data[:at] + data[at + rng.choice([1, 10, 80, len(data)]) :]


def swap_lines(data, rng):
    lines = data.split(b"\n")
    one, other = rng.randrange(len(lines)), rng.randrange(len(lines))
    lines[one], lines[other] = lines[other], lines[one]
    return b"\n".join(lines)


def drop_column(data, rng):
    rows = [re.split(rb"(?=,|(?<! )  )", line) for line in data.split(b"\n")]
    at = rng.randrange(max(map(len, rows)))
    return b"\n".join(b"".join(row[:at] + row[at + 1 :]).removeprefix(b",") for row in rows)


def huge_number(data, rng):
    numbers = list(re.finditer(rng.choice([rb"\d+", rb"\d[\d.:-]*"]), data))
    found = rng.choice(numbers) if numbers else None
    return data[: found.start()] + rng.choice(HUGE) + data[found.end() :] if found else data


def mutated(text, rng):
    data = text.encode()
    for change in rng.choices(
        [flip, cut, swap_lines, drop_column, huge_number], k=rng.randint(1, 3)
    ):
        data = change(data, rng) or b"\n"
    if rng.random() < 0.1:
        data = flip(rng.choice([gzip.compress(data, mtime=0), zipped({"a.csv": data})]), rng)
    return data


def read_or_refuse(path):
    try:
        logs = parse_file(path, path.name, Options("", timezone="America/Denver")).logs
    except InputError as error:
        assert path.name in str(error)
        return
    for log in logs:
        assert log.rows == len(log.columns["row"]) + log.set_aside.total()
        assert len(screen_logs([log], 600)[0]["row"]) <= log.rows


@pytest.mark.parametrize("name", SAMPLES)
def test_a_mutated_log_gives_a_result_or_a_message(write, name):
    rng = random.Random(name)
    for _ in range(25):
        read_or_refuse(write("1500001.csv", mutated(SAMPLES[name], rng)))
