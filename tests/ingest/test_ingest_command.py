import subprocess
import sys

import pandas as pd
import pytest

from telefate.cli.ingest import ingest
from telefate.problems import InputError

LOG = (
    "time_utc,transmitter,receiver\n2020-03-14 10:00:30,A69-1601-11,007\n"
    "2020-03-14 10:00:00,A69-1601-11,007\n2020-03-14 10:00:00,A69-1601-11,007\n"
    "2020-03-14 11:00:00,A69-1601-11,007\n1970-01-01 00:00:09,A69-1601-11,007\n"
)


def test_csv_has_iso_times_and_the_account_is_printed(write, tmp_path, capsys):
    ingest([write("log.csv", LOG)], tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()
    assert lines[0].startswith("time_utc,receiver,transmitter,passed,min_lag_s")
    assert lines[1].startswith("2020-03-14T10:00:00Z,007,A69-1601-11,true,30.0,,,,,")
    printed = capsys.readouterr()
    names, numbers = (line.split()[-5:] for line in printed.out.splitlines()[:2])
    assert names == ["rows", "passed", "duplicate", "false", "bad_clock"]
    assert numbers == ["5", "2", "1", "1", "1"]
    assert "clock reset" in printed.err


def test_parquet_holds_what_python_gets(write, read, tmp_path):
    log = write("log.csv", LOG)
    ingest([log], tmp_path / "out.parquet", max_lag=4000)
    written = pd.read_parquet(tmp_path / "out.parquet")
    pd.testing.assert_frame_equal(written, read(log, max_lag_s=4000))
    assert written["passed"].all()


def test_an_input_is_never_overwritten(write, tmp_path):
    log = write("log.csv", LOG)
    with pytest.raises(InputError, match="one of the inputs"):
        ingest([tmp_path], log)
    assert log.read_text(encoding="utf-8") == LOG


def test_bad_input_leaves_an_earlier_output_whole(write):
    out = write("out.csv", "earlier")
    with pytest.raises(InputError, match="binary log"):
        ingest([write("log.csv", LOG), write("other.vrl", b"VRLF")], out)
    assert out.read_text(encoding="utf-8") == "earlier"


def test_the_output_is_csv_or_parquet(write, tmp_path):
    with pytest.raises(InputError, match=r"\.csv or \.parquet"):
        ingest([write("log.csv", LOG)], tmp_path / "out.xlsx")


def test_csv_has_no_byte_order_mark(write, tmp_path):
    ingest([write("log.csv", LOG.replace("007", "Peña"))], tmp_path / "out.csv")
    text = (tmp_path / "out.csv").read_text(encoding="utf-8")
    assert text.startswith("time_utc,") and "Peña" in text


def test_text_in_another_code_page_names_the_option(write, tmp_path):
    log = write("log.csv", LOG.replace("007", "Ťeba").encode("cp1250"))
    with pytest.raises(InputError, match="--encoding"):
        ingest([log], tmp_path / "out.parquet")


def test_parquet_is_written_without_importing_pandas(write, tmp_path):
    log = write("log.csv", LOG + "2020-03-15 10:00:30,A69-1601-11,007\n" * 3000)
    code = (
        "import sys; from telefate.cli.app import app; "
        "app(sys.argv[1:], standalone_mode=False); sys.exit('pandas' in sys.modules)"
    )
    command = [sys.executable, "-c", code, "ingest", log, "--out", tmp_path / "out.parquet"]
    subprocess.run(command, check=True, capture_output=True)
