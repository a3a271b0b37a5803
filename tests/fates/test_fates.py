"""One simulated study, with a fish built for each kind of evidence."""

import pytest
from small_study import END, SmallStudy, fates_of, states_of

import telefate

INCLUDE = "include = { length_mm = { at_least = 660, at_most = 863 } }\n"
OVERRIDES = ["alive", "natural_death", "harvested", "emigrated", "censored", "unknown", "excluded"]


def build(settings=""):
    study = SmallStudy(INCLUDE + settings)

    def fish(name, until=None, released=None, **columns):
        one = study.fish(name, released, **{"length_mm": 700} | columns)
        return one.roams(until=until) if until else one

    for n in range(6):
        fish(f"alive {n}", END)
    fish("too small", END, length_mm=659)
    fish("just legal", END, length_mm=660)
    fish("never heard")
    fish("only a stray").heard("A", "2021-03-01", pings=1)
    fish("lost at once", "2021-01-04")
    fish("dead at once").heard("A", "2021-01-02", END)
    fish("released late", released="2022-01-10").roams(until="2022-01-30")
    fish("released in june", END, released="2021-06-15")
    fish("released last week", END, released="2021-12-27")

    fish("kept", "2021-05-10").reported("2021-05-12", "harvested", "<b>at the pier")
    fish("carcass", "2021-05-10").reported("2021-05-12", "natural_death")
    fish("tag removed", "2021-05-10").reported("2021-05-12", "censored")
    fish("let go", END).reported("2021-05-12", "alive")
    fish("let go, then lost", "2021-08-10").reported("2021-05-12", "alive")
    fish("seen with a silent tag", "2021-03-10").reported("2021-11-12", "alive")
    fish("seen lately", "2021-11-20").reported("2021-12-20", "alive")
    fish("seen, then silent", "2021-10-25").reported("2021-11-20", "alive")
    fish("left, kept later", "2021-04-10").heard("pass", "2021-04-11").reported(
        "2022-03-01", "harvested"
    )
    fish("kept but moving", END).reported("2021-05-12", "harvested")
    fish("kept at once", "2021-01-03").reported("2021-01-04", "harvested")
    fish("kept, never heard").reported("2021-06-04", "harvested")
    fish("kept after the battery", "2021-05-30", expires="2021-05-31").reported(
        "2021-09-12", "harvested"
    )
    fish("kept after the study", END).reported("2022-03-01", "harvested")
    fish("kept at sea", "2021-04-10").heard("pass", "2021-04-11").reported(
        "2021-08-01", "harvested"
    )
    fish("silent, kept after the study", "2021-05-10").reported("2022-03-01", "harvested")

    fish("dead", "2021-05-09").heard("A", "2021-05-10", END)
    fish("dead between two", "2021-05-09").heard("A", "2021-05-10", END, every=2).heard(
        "A2", "2021-05-11", END, every=2
    )
    fish("dead, with a stray", "2021-05-09").heard("A", "2021-05-10", END).heard(
        "D", "2021-10-01", pings=1, hour=3
    )
    fish("dead by hand", "2021-05-09").found(1500, 1500, "2021-05-20", END)
    fish("dead, found both ways", "2021-05-09").heard("A", "2021-05-10", END).found(
        -200, 100, "2021-06-01", END
    )
    fish("dead until the battery", "2021-03-09", expires="2021-08-31").heard(
        "A", "2021-03-10", "2021-08-31"
    )
    fish("dead at the pass", "2021-05-09").heard("pass", "2021-05-10", END)
    fish("dead in the creek", "2021-05-09").heard("creek", "2021-05-10", END)
    fish("rested", "2021-01-31").heard("A", "2021-02-01", "2021-03-31").roams("2021-04-01")
    tracked = fish("tracked", "2021-05-09")
    for month in range(6, 13):
        tracked.found(1500, 400 * month - 2000, f"2021-{month:02}-20")

    fish("left", "2021-05-09").heard("pass", "2021-05-10")
    fish("at sea", "2021-05-09").heard("pass", "2021-05-10").heard("sea", "2021-07-20")
    fish("came back", "2021-03-09").heard("pass", "2021-03-10").heard("pass", "2021-07-10").roams(
        "2021-07-11"
    )
    fish("back, then lost", "2021-03-09").heard("pass", "2021-03-10").roams(
        "2021-06-11", "2021-08-10"
    )
    fish("battery", "2021-06-28", battery_days=180)
    fish("upstream", "2021-09-09").heard("creek", "2021-09-10")
    fish("upstream too long", "2021-03-09").heard("creek", "2021-03-10")
    fish("vanished", "2021-05-10")
    fish("vanished, with a stray", "2021-05-10").heard("D", "2021-12-20", pings=1)
    fish("vanished lately", "2021-11-15")
    fish("vanished before the battery", "2021-05-10", expires="2021-06-25")
    fish("heard after the end", "2021-05-10").roams("2022-02-01", "2022-02-10")
    fish("left after the end", END).heard("pass", "2022-01-15")
    fish("died after the end", "2022-01-09").heard("A", "2022-01-10", "2022-05-31")
    fish("found dead after the end", END).found(1500, 1500, "2022-01-20", "2022-05-31")
    fish("made dead after the end", END).overridden("2022-02-01", "natural_death")
    fish("tagged last year", END, released="2020-10-01")
    fish("lost last year", "2020-11-30", released="2020-10-01")
    fish("sat, then went quiet").heard("A", "2021-01-02", "2021-05-31")
    fish("small, overridden", END, length_mm=500).overridden(END, "alive")
    fish("quiet for a month", "2021-03-31").roams("2021-05-01")

    fish("first owner", "2021-04-10", transmitter="A69-1601-900").reported(
        "2021-04-11", "harvested"
    )
    fish("second owner", END, released="2021-06-01", transmitter="A69-1601-900")
    for fate in OVERRIDES:
        fish(f"made {fate}", "2021-05-10").overridden("2021-07-15", fate)
    fish("report overruled", END).reported("2021-05-12", "harvested").overridden(END, "alive")
    return study


EXPECTED = {
    "alive 0": ("alive", END),
    "too small": ("excluded", None),
    "just legal": ("alive", END),
    "never heard": ("excluded", None),
    "only a stray": ("excluded", None),
    "lost at once": ("excluded", None),
    "dead at once": ("excluded", None),
    "released late": ("excluded", None),
    "released in june": ("alive", END),
    "released last week": ("alive", END),
    "kept": ("harvested", "2021-05-12"),
    "carcass": ("natural_death", "2021-05-12"),
    "tag removed": ("censored", "2021-05-12"),
    "let go": ("alive", END),
    "let go, then lost": ("harvested", "2021-08-10"),
    "seen with a silent tag": ("alive", "2021-11-12"),
    "kept but moving": ("harvested", "2021-05-12"),
    "kept at once": ("harvested", "2021-01-04"),
    "kept, never heard": ("excluded", None),
    "kept after the battery": ("harvested", "2021-09-12"),
    "kept after the study": ("alive", END),
    "silent, kept after the study": ("alive", None),
    "kept at sea": ("harvested", "2021-08-01"),
    "dead": ("natural_death", "2021-05-10"),
    "dead between two": ("natural_death", "2021-05-10"),
    "dead, with a stray": ("natural_death", "2021-05-10"),
    "dead by hand": ("natural_death", "2021-05-20"),
    "dead, found both ways": ("natural_death", "2021-05-10"),
    "dead until the battery": ("natural_death", "2021-03-10"),
    "dead at the pass": ("natural_death", "2021-05-10"),
    "dead in the creek": ("natural_death", "2021-05-10"),
    "rested": ("alive", END),
    "tracked": ("alive", END),
    "left": ("emigrated", "2021-05-10"),
    "at sea": ("emigrated", "2021-05-10"),
    "came back": ("alive", END),
    "back, then lost": ("harvested", "2021-08-10"),
    "battery": ("censored", "2021-06-29"),
    "upstream": ("alive", END),
    "upstream too long": ("harvested", "2021-03-10"),
    "vanished": ("harvested", "2021-05-10"),
    "vanished, with a stray": ("harvested", "2021-05-10"),
    "vanished lately": ("unknown", "2021-11-15"),
    "vanished before the battery": ("unknown", "2021-05-10"),
    "sat, then went quiet": ("harvested", "2021-05-31"),
    "quiet for a month": ("alive", END),
    "seen lately": ("alive", "2021-12-20"),
    "seen, then silent": ("unknown", "2021-11-20"),
    "left, kept later": ("emigrated", "2021-04-11"),
    "heard after the end": ("alive", END),
    "left after the end": ("alive", END),
    "died after the end": ("alive", END),
    "found dead after the end": ("alive", END),
    "tagged last year": ("alive", END),
    "lost last year": ("excluded", None),
    "first owner": ("harvested", "2021-04-11"),
    "second owner": ("alive", END),
    "report overruled": ("alive", END),
} | {f"made {fate}": (fate, "2021-07-15") for fate in OVERRIDES}
UNREPORTED = [
    "sat, then went quiet",
    "let go, then lost",
    "back, then lost",
    "upstream too long",
    "vanished",
    "vanished, with a stray",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fates")


@pytest.fixture(scope="module")
def results(folder):
    return build().analyse(folder)


@pytest.mark.parametrize("fish", EXPECTED)
def test_each_fish_gets_the_fate_it_was_built_for(results, fish):
    fate, day = EXPECTED[fish]
    row = fates_of(results).loc[fish]
    assert (row["fate"], row["date"]) == (fate, day or row["date"]), row["evidence"]


def test_reward_rules_differ_only_in_unreported_losses(results, tmp_path):
    reward = fates_of(build('[rules]\nuse = "reward"').analyse(tmp_path))
    changed = reward["fate"][reward["fate"] != fates_of(results)["fate"]]
    assert changed.to_dict() == dict.fromkeys(UNREPORTED, "natural_death")


def test_every_fate_has_a_rule_and_evidence_in_words(results):
    assert (results.fates["rule"] != "").all()
    assert not results.fates["evidence"].str.contains(r"^$|[{}]|\bnan\b|NaT|None|\binf\b").any()
    assert "<b>at the pier" in fates_of(results).loc["kept", "evidence"]
    assert "seen by a diver" in fates_of(results).loc["made alive", "evidence"]


@pytest.mark.parametrize(
    ("fish", "spans"),
    [
        ("alive 0", [("heard", 12)]),
        ("released in june", [("heard", 7)]),
        ("tagged last year", [("heard", 12)]),
        ("quiet for a month", [("heard", 3), ("unheard", 1), ("heard", 8)]),
        ("came back", [("heard", 3), ("away", 3), ("heard", 6)]),
        ("back, then lost", [("heard", 3), ("away", 2), ("heard", 2), ("harvested", 5)]),
        ("left", [("heard", 4), ("emigrated", 8)]),
        ("dead", [("heard", 4), ("natural_death", 8)]),
        ("battery", [("heard", 5), ("censored", 7)]),
        ("upstream", [("heard", 9), ("unheard", 3)]),
        ("vanished lately", [("heard", 10), ("unknown", 2)]),
        ("too small", [("excluded", 12)]),
        ("made dead after the end", [("heard", 12)]),
    ],
)
def test_monthly_states(results, fish, spans):
    assert states_of(results, fish) == [state for state, n in spans for _ in range(n)]


def test_history_counts_the_detections_of_each_month(results):
    history = results.history.set_index("fish")
    assert list(history.loc["dead", "detections"][5:7]) == [3 * 30, 3 * 31]
    assert history.loc["only a stray", "detections"].sum() == 0


def test_thin_or_conflicting_evidence_is_flagged_by_the_rules_and_plain_fates_are_not(results):
    fates = fates_of(results)
    doubtful = [
        "kept but moving", "kept, never heard", "upstream", "upstream too long",
        "vanished lately", "seen with a silent tag", "left, kept later",
        "sat, then went quiet", "small, overridden",
    ]  # fmt: skip
    plain = [
        "alive 0", "kept", "dead", "dead between two", "dead by hand", "left", "vanished",
        "battery", "rested", "came back", "kept after the study", "made harvested",
    ]  # fmt: skip
    # The model flags a fate too, if it disagrees. Its reason comes after any of the rules'.
    by_rules = fates["review"] & ~fates["review_reason"].str.startswith("The model")
    assert list(fates.index[by_rules].intersection([*doubtful, *plain])) == sorted(doubtful)
    assert (fates["review"] == (fates["review_reason"] != "")).all()


def test_a_fish_moving_after_its_harvest_is_a_finding_with_its_row(results, folder):
    checks = results.checks
    (found,) = checks[checks["message"].str.contains("kept but moving")].itertuples()
    lines = (folder / found.file).read_text(encoding="utf-8").splitlines()
    assert lines[found.row - 1].startswith("kept but moving,")


def test_a_reported_fish_that_was_never_heard_is_named(results):
    (message,) = results.checks.query("check == 'reported_never_heard'")["message"]
    assert "never heard: kept, never heard." in message


def test_explain_tells_a_story_in_order_and_ends_with_the_fate(results, folder):
    story = telefate.explain(folder, "back, then lost")
    assert story["kind"].iloc[0] == "release"
    assert story["date"].is_monotonic_increasing
    assert "Unheard for 93 days. It had been at an exit" in " ".join(story["text"])
    assert story["text"].iloc[-1].startswith("harvested, by the rule 'vanished'")


def test_explain_covers_a_fish_never_heard_and_suggests_a_name(results, folder):
    story = telefate.explain(folder, "kept, never heard")
    assert list(story["kind"]) == ["release", "report", "fate", "review"]
    with pytest.raises(telefate.InputError, match=r"no fish 'vanishd'.*vanished"):
        telefate.explain(folder, "vanishd")
