"""The commands and code of the README, the tutorial and the notebook, run as they are written."""

import json
import re
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

import telefate
from telefate.cli.app import app, main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("examples/**/README.md")),
    *sorted(ROOT.glob("benchmarks/**/README.md")),
]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", telefate.TelefateWarning)
        yield tmp_path


def follow(page, between=None):
    """Run each block: commands, Python, or a file that its first line names."""
    text = page.read_text(encoding="utf-8")
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if kind == "python":
            exec(block, {})
        elif kind == "console":
            for line in block.splitlines():
                with pytest.raises(SystemExit) as stop:
                    main(shlex.split(line, comments=True)[1:])
                assert stop.value.code == 0, line
                if between:
                    between()
        elif kind != "sh":
            title, _, content = block.partition("\n")
            name, _, continued = title.removeprefix("# ").partition(",")
            with Path(name).open("a" if continued else "w", encoding="utf-8") as file:
                file.write(content)


def test_the_tutorial_gives_what_it_says(desk, capsys):
    follow(ROOT / "docs" / "tutorial.md")
    printed = capsys.readouterr().out
    assert re.search(r"baseline +F +0\.62\d", printed)
    assert re.search(r"SN25 +harvested +2005-08-15 +natural_death", printed)
    rates = pd.read_csv("snook/results/summary.csv").set_index(["scenario", "parameter"])
    assert round(rates.loc[("red tide, all natural", "F"), "estimate"], 2) == 0.39
    assert rates.loc[("red tide, all natural", "M"), "estimate"] > 0.8
    assert all(Path(name).stat().st_size > 5000 for name in ("fish.pdf", "survival.png"))


def test_the_readme_runs_a_folder_of_downloads(desk, monkeypatch):
    # The tutorial's runs draw the figures and try other fates, which is half of a run's time.
    monkeypatch.setattr("telefate.report.page.write_figures", lambda *_: {})
    monkeypatch.setattr("telefate.pipeline.assess", lambda *_, **__: None)

    def give_the_time_zones():
        path = desk / "my-study" / "study.toml"
        text = path.read_text(encoding="utf-8")
        path.write_text(text.replace("# timezone", "timezone"), encoding="utf-8")

    with pytest.raises(SystemExit):
        main(["demo", "my-study", "--raw"])
    follow(ROOT / "README.md", give_the_time_zones)
    assert (desk / "my-study" / "results" / "report.html").exists()


def test_the_notebook_runs(desk):
    cells = json.loads((ROOT / "examples" / "tour.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert "<table" in names["results"]._repr_html_()
    assert all(fit.converged for fit in names["fits"])


def test_every_public_name_and_command_is_in_the_manual():
    api, commands = ((ROOT / "docs" / f"{n}.md").read_text("utf-8") for n in ("api", "commands"))
    assert [name for name in telefate.__all__ if not re.search(rf"`{name}\b", api)] == []
    assert all(getattr(telefate, name).__doc__ for name in telefate.__all__)
    names = [c.name or c.callback.__name__.replace("_", "-") for c in app.registered_commands]
    assert [name for name in names if f"| `{name}" not in commands] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_help_loads_nothing_heavy():
    code = "import sys, telefate.cli.app; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
