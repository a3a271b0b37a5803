"""No command's --out costs the user an input, or a wait for an analysis that cannot be saved."""

from pathlib import Path

import pytest
from small_study import SmallStudy

from telefate.cli.app import main
from telefate.pipeline import analyse

pytestmark = pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")
RUN_MANIFEST = '{"telefate_version": "1", "settings": {}, "outputs": ["fates.csv"]}'
OVERRIDE = "fish,date,fate,reason\none,2021-06-01,censored,shed\n"


def command(line):
    with pytest.raises(SystemExit) as stop:
        main(line.split())
    return stop.value.code


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_study(folder, settings=""):
    study = SmallStudy(settings, stations="BCD")
    study.fish("one").roams(every=20)
    return study.write(folder)


def save_in_results(name):
    Path("s/results").mkdir()
    Path("s/results/manifest.json").write_text(RUN_MANIFEST, encoding="utf-8")
    Path("s/results", name).write_text(OVERRIDE, encoding="utf-8")
    write_study(Path("s"), f'[overrides]\nfile = "results/{name}"')


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path / "s")
    Path("s/downloads/mooring.png").write_bytes(b"a photograph")
    Path("notes.txt").write_text("mine", encoding="utf-8")
    Path("thesis.csv").write_text("chapter,pages\n1,20\n", encoding="utf-8")
    Path("folder.png").mkdir()


@pytest.fixture
def no_analysis(monkeypatch):
    for name in ("pipeline._judge", "ingest.detections.collect_detections"):
        monkeypatch.setattr(f"telefate.{name}", lambda *_: pytest.fail("The work began."))


@pytest.fixture
def quick_run(monkeypatch):
    monkeypatch.setattr("telefate.pipeline.analyse", lambda *a: analyse(*a, headline_only=True))
    monkeypatch.setattr("telefate.report.folder.write_report", lambda *_: None)


@pytest.mark.parametrize(
    ("line", "why"),
    [
        *(
            (f"{name} s --out {out}", why)
            for name in ("run", "export", "backtest")
            for out, why in [
                ("s", "an input"),
                (".", "an input"),
                ("s/downloads", "an input"),
                ("s/tags.csv", "an input"),
                ("s/downloads/new", "among the downloads"),
                ("s/telefate-store/new", "detection store"),
                ("notes.txt", "is a file"),
                ("notes.txt/new", "is a file"),
                ("x" * 300, "cannot be written"),
            ]
        ),
        ("sensitivity s --out s/downloads", "among the downloads"),
        ("sensitivity s --out notes.txt/new", "is a file"),
        ("map s --out s/downloads/mooring.png", "one of the inputs"),
        ("map s --out folder.png", "is a folder"),
        ("map s/downloads --out notes.txt/map.png", "is a file"),
        ("ingest s/downloads --out s/tags.csv", "left alone"),
        ("ingest s/downloads --out thesis.csv", "left alone"),
        ("ingest s/downloads --out notes.txt/all.csv", "is a file"),
        ("simulate notes.txt/lake", "is a file"),
    ],
    ids=lambda text: text[:40],
)
def test_an_unusable_place_is_refused_before_the_work(line, why, tmp_path, capsys, no_analysis):
    before = files_in(tmp_path)
    assert command(line) == 2
    assert why in capsys.readouterr().err
    assert files_in(tmp_path) == before


def test_ingest_replaces_its_own_table_until_a_study_reads_it(capsys):
    for out in ("all.csv", "all.csv", "all.parquet", "all.parquet"):
        assert command(f"ingest s/downloads --out s/{out}") == 0
    write_study(Path("s"), '[downloads]\npath = "all.csv"')
    assert command("ingest s/downloads --out s/all.csv") == 2
    assert "one of the inputs" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["fates.csv", "since_last.csv"])
def test_an_input_with_the_name_of_a_result_is_not_replaced(name, capsys, no_analysis):
    save_in_results(name)
    assert command("run s") == 2
    assert f"holds {name}, an input" in capsys.readouterr().err


def test_overrides_saved_among_the_results_are_read_and_kept(quick_run):
    save_in_results("overrides.csv")
    assert command("run s") == 0
    assert Path("s/results/overrides.csv").read_text("utf-8") == OVERRIDE
    assert "censored" in Path("s/results/fates.csv").read_text("utf-8")


def test_a_run_says_where_its_results_and_edits_went(quick_run, monkeypatch, capsys):
    write_study(Path("s"), '[downloads]\npath = "."')
    assert command("run s --out s/draft") == 0
    Path("s/draft/summary.csv").write_text("my own", encoding="utf-8")
    assert command("run s --out s/draft") == 0
    assert "summary.csv as summary (yours).csv" in capsys.readouterr().err
    assert command("export s --out s/draft") == 2
    assert "a run's results" in capsys.readouterr().err

    def held(*_):
        raise PermissionError

    monkeypatch.setattr("time.sleep", lambda _: None)
    monkeypatch.setattr(Path, "rename", held)
    assert command("run s --out s/draft") == 0
    assert f"Results are in {Path('s/draft-new')}." in capsys.readouterr().out
    assert Path("s/draft-new/summary.csv").is_file()
    assert command("check s") == 0  # neither folder is taken for logs
