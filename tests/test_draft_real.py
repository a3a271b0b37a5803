"""`init` drafts real studies, which are read as their hand-written study files read them."""

import shutil
import tomllib
from pathlib import Path

import pytest

from telefate.draft.init import init_study
from telefate.geometry.roles import build_array
from telefate.ingest.reduce import reduce_downloads
from telefate.pipeline import judge
from telefate.study.load import load_study

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
# By folder: its example, if its study file is one; and the fate of reports that state none.
STUDIES = {
    "gudenaa_smolts": (None, None),
    "medes_reserve": (None, "harvested"),
    "neely_henry_bass": (None, "alive"),
    "kootenay_trout": ("kootenay", None),
    "chinook_vancouver_island": ("chinook", "censored"),
    "tanana_burbot": ("tanana", None),
}


def answer(path, by_hand, fate):
    """Edit only lines that the draft marks, as the study's author would. Returns how many."""
    lines, section, edits = path.read_text(encoding="utf-8").splitlines(), "", 0
    for place, line in enumerate(lines):
        section = line.strip("[]") if line.startswith("[") else section
        zone = by_hand.get(section, {}).get("timezone")
        if "# EDIT:" in line:
            zone = by_hand["study"]["timezone"]
        elif not ("# CHECK:" in line and line.startswith("# timezone") and zone):
            continue
        line = line.removeprefix("# ").replace("America/New_York", zone)
        lines[place] = line.replace('"UTC"', f'"{zone}"').replace('"?"', f'"{fate}"')
        edits += 1
    path.write_text("\n".join(lines), encoding="utf-8")
    return edits


def reported(study):
    return set(zip(study.reports["fish"], study.reports["row"], strict=True))


def pings_by_fish(detections):
    return detections.residences.groupby("fish")["count"].sum().to_dict()


@pytest.mark.parametrize("name", STUDIES)
def test_a_draft_reads_the_same_fish_and_detections_after_five_edits(real_data, tmp_path, name):
    example, fate = STUDIES[name]
    source, folder = real_data / "studies" / name, tmp_path / "drafted"
    for file in source.rglob("*"):
        if file.is_file() and file.suffix != ".toml":
            (folder / file.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, folder / file.relative_to(source))
    by_hand = tmp_path / "study.toml"
    shutil.copyfile((EXAMPLES / example if example else source) / "study.toml", by_hand)

    draft = init_study(folder)
    edits = answer(folder / "study.toml", tomllib.loads(by_hand.read_text("utf-8")), fate)
    print(f"{name}: {edits} edited line(s)")
    assert edits <= 5
    answers = draft.found[draft.found["file"].str.startswith("authors_")]
    assert set(answers["kind"]) <= {"not recognised"}

    drafted = judge(folder).observations
    study = load_study(by_hand, data=source)
    detections = reduce_downloads(study, build_array(study))
    assert drafted.study.fish["fish"].tolist() == study.fish["fish"].tolist()
    assert drafted.study.fish["released"].tolist() == study.fish["released"].tolist()
    assert pings_by_fish(drafted.detections) == pings_by_fish(detections)
    if len(study.reports):
        # Neely Henry's own study file sets aside the one report whose code the draft asks about.
        asked = {("4060", 94)} if name == "neely_henry_bass" else set()
        assert reported(drafted.study) == reported(study) | asked
