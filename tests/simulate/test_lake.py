"""The simulated lake, against closed forms and against what each switch promises."""

import io
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import telefate
from telefate.cli.app import main
from telefate.pipeline import judge
from telefate.simulate.lake.lives import draw_lives
from telefate.simulate.lake.movement import draw_paths
from telefate.simulate.lake.settings import SWITCHES, settings_for
from telefate.simulate.lake.study import draw_lake
from telefate.simulate.lake.truth import true_fates, true_rates

IMMORTAL = {"f_per_yr": 0, "m_per_yr": 0, "e_per_yr": 0}


def lives_of(switches, fish=4000, **changes):
    settings = settings_for(switches, {"fish": fish, **changes})
    return settings, draw_lives(settings, np.random.default_rng(1))


def paths_of(switches, **changes):
    settings, lives = lives_of(switches, fish=200, **changes)
    return lives, draw_paths(settings, lives, np.random.default_rng(2))


@cache
def lake_of(switches, fish=60):
    return draw_lake(settings_for(switches, {"fish": fish}), seed=1)


def table(lake, name, design="searches"):
    return pd.read_csv(io.BytesIO(lake.files[design][name]))


@cache
def log_of(switches, name="receivers", fish=60):
    """A log as written, with each row's fish, its truth, and any station."""
    lake = lake_of(switches, fish)
    log = table(lake, f"downloads/{name}.csv")
    log = log.merge(table(lake, "tags.csv")[["transmitter", "fish"]]).merge(lake.fates)
    if name == "receivers":
        log = log.merge(table(lake, "stations.csv")[["receiver", "role"]].drop_duplicates())
    return log.assign(time=pd.to_datetime(log["time_utc"]))


def is_near(count, total, share):
    """Within 3.5 binomial SDs."""
    return abs(count - total * share) < 3.5 * np.sqrt(total * share * (1 - share))


@pytest.mark.parametrize(
    ("switches", "f", "m"),
    [
        ("base", 0.45, 0.3),
        ("f_trend", (0.75 + 0.15) / 2, 0.3),
        ("die_off", 0.45, 0.3 - np.log(0.7) / 2),
        ("summer_M+end_june", 0.45, 0.3),
        ("catch_release+end_sept", 0.45 + 0.12, 0.3),
        ("post_release+shed+predation+tag_fail", 0.45, 0.3),
        ("spawn_kill", 0.45, 0.3 - 0.5 * np.log(0.75)),
    ],
)
def test_the_rates_are_those_of_the_mean_year(switches, f, m):
    rates = true_rates(*lives_of(switches)).set_index("parameter")
    expected = np.array([f, m, f + m, 0.1])
    assert rates["nominal"].to_numpy() == pytest.approx(expected, rel=0.02)
    assert (abs(rates["realised"] / expected - 1) < 3.5 / np.sqrt(rates["events"])).all()


def test_a_steady_rate_is_deaths_per_fish_year_after_probation():
    settings, lives = lives_of("post_release", fish=500)
    fates = true_fates(settings, lives)
    days = ((fates["date"] - fates["released"]).dt.days - 6).clip(lower=0)
    deaths = ((fates["cause"] == "natural") & (days > 0)).sum()
    realised = true_rates(settings, lives).set_index("parameter")["realised"]
    assert realised["M"] == pytest.approx(deaths / (days.sum() / 365))


def test_a_year_of_fates_follows_baranov():
    changes = {"end": date(2021, 1, 31), "release_days": 1, "open_months": [*range(1, 13)]}
    counts = true_fates(*lives_of("base", **changes))["fate"].value_counts()
    lost = 1 - np.exp(-0.85)
    assert is_near(counts["alive"], 4000, 1 - lost)
    for fate, rate in {"harvested": 0.45, "natural_death": 0.3, "emigrated": 0.1}.items():
        assert is_near(counts[fate], 4000, lost * rate / 0.85)


def test_tags_end_as_their_switches_say():
    def life_days(switch):
        fish = lives_of(switch, **IMMORTAL)[1].fish
        return fish["tag_ends"] - fish["released"]

    assert set(life_days("base")) == {1000}
    assert life_days("life_short").mean() == pytest.approx(0.88 * 620, rel=0.01)
    assert is_near((life_days("tag_fail") <= 365).sum(), 4000, 1 - np.exp(-0.08))
    assert "battery_days" not in table(lake_of("no_battery"), "tags.csv")


def test_shares_of_fish_are_as_set():
    fates = true_fates(*lives_of("shed", **IMMORTAL))
    assert is_near(fates["tag_shed"].notna().sum(), 4000, 0.1)
    assert set(fates["fate"]) == {"alive"}
    fish = lives_of("post_release", **IMMORTAL)[1].fish
    assert is_near((fish["cause"] == "tagging").sum(), 4000, 0.15)
    fish = lives_of("report_half")[1].fish
    assert is_near(fish["reported"].sum(), (fish["cause"] == "harvest").sum(), 0.5)


def test_a_home_range_has_its_size_and_its_memory():
    _, paths = paths_of("sedentary", home_moves_per_yr=0, **IMMORTAL)
    east = paths.places.real - paths.places.real.mean(axis=0)
    # The shore trims some ranges.
    assert east.std(axis=0).mean() == pytest.approx(150, rel=0.15)
    after_a_day = (east[2:] * east[:-2]).sum() / (east**2).sum()
    assert after_a_day == pytest.approx(np.exp(-1 / 1.5), abs=0.05)


def test_roaming_fish_use_the_whole_lake_evenly():
    _, paths = paths_of("base", **IMMORTAL)
    area_share = (paths.places.real / 5500) ** 2 + (paths.places.imag / 2500) ** 2
    assert np.quantile(area_share, [0.25, 0.5, 1]) == pytest.approx([0.25, 0.5, 1], abs=0.02)


def test_dead_tags_and_dormant_fish_lie_still_unless_they_drift():
    lives, paths = paths_of("dormant")
    moved_m = abs(np.diff(paths.places, axis=0))
    assert moved_m[paths.is_settled[1:]].max() == 0
    assert moved_m[lives.dormant.repeat(2, axis=0)[1:]].max() == 0
    _, paths = paths_of("drift")
    shifts_m = abs(np.diff(paths.places, axis=0))[paths.is_settled[1:]]
    assert 400 < shifts_m[shifts_m > 0].mean() < 800  # 700, less those that would go ashore


def test_a_predator_carries_the_tag_before_dropping_it():
    fish = lives_of("predation")[1].fish.query("cause == 'predation'")
    assert (fish["tag_settles"] - fish["ends"]).mean() == pytest.approx(12.5, abs=1)


def test_the_logs_agree_with_the_fates():
    log = log_of("base", fish=200)
    assert (log["time"] > log["released"]).all()
    after = log[log["time"] >= log["date"] + pd.Timedelta(days=1)]
    assert set(after["fate"]) == {"natural_death"}
    assert set(log.loc[log["fate"] == "harvested", "date"].dt.month) == {4, 5, 6, 7, 8, 9}
    fates = lake_of("base", 200).fates
    emigrants = set(fates.loc[fates["fate"] == "emigrated", "fish"])
    assert set(log.loc[log["role"] == "exit", "fish"]) == emigrants
    reports = table(lake_of("base", 200), "reports.csv", "reward")
    assert set(reports["fish"]) == set(fates.loc[fates["fate"] == "harvested", "fish"])


def test_spawners_are_heard_going_and_returning_unless_the_run_is_hidden():
    def passages(switch):
        log = log_of(switch).query("role == 'exit' and fate == 'alive'")
        first_run = log[log["time"] < "2021-06"]
        return first_run["time"].dt.date.groupby(first_run["fish"]).nunique()

    assert set(passages("spawn_exit")) == {2}
    assert passages("spawn_hidden").empty


def test_ranges_overlap_only_where_they_are_long():
    def shared(switch):
        return log_of(switch).duplicated(["time", "fish"]).mean()

    assert shared("base") < 0.01 < shared("far_days") < shared("overlap")


def test_hearing_falls_with_the_square_of_the_range():
    def summer_rows(switch):
        return log_of(switch).query("fate == 'alive'")["time"].dt.month.between(6, 9).sum()

    assert summer_rows("summer_drop") / summer_rows("base") == pytest.approx(0.3**2, rel=0.2)


def test_failures_are_in_the_station_table_only_if_noted():
    assert len(log_of("rx_fail")) == len(log_of("rx_fail+noted")) < len(log_of("base"))
    assert table(lake_of("rx_fail"), "stations.csv").equals(table(lake_of("base"), "stations.csv"))
    for switch in ("rx_fail+noted", "rx_removed"):
        stations = table(lake_of(switch), "stations.csv")
        assert (stations["recovered"] < "2022-01-31").any()
        pairs = log_of(switch).merge(stations, on="receiver")
        is_deployed = pairs["time_utc"].str[:10].between(pairs["deployed"], pairs["recovered"])
        assert is_deployed.sum() == len(log_of(switch))


@pytest.mark.parametrize(
    ("switch", "share"), [("base", 0.85), ("search_part", 0.51), ("search_random_half", 0.425)]
)
def test_a_search_finds_its_share(switch, share):
    found = log_of(switch, "boat", 200).query("fate == 'alive' and time > '2020-04-01'")
    chances = found["fish"].nunique() * found["time"].dt.date.nunique()
    assert is_near(len(found), chances, share)


def test_signals_are_misread_at_their_rate():
    def wrong(switch):
        log = log_of(switch, "boat", 200)
        is_dead = (log["fate"] == "natural_death") & (log["time"] >= log["date"])
        return (log["mortality"] == "yes") != is_dead

    assert not wrong("signal").any()
    assert is_near(wrong("misread_signal").sum(), len(wrong("misread_signal")), 0.05)


def test_only_live_fish_have_a_daily_cycle():
    log = log_of("daily_cycle+overlap", fish=12)
    is_dead = (log["fate"] == "natural_death") & (log["time"] > log["date"])
    by_day = log["time"].dt.hour.between(6, 17)
    assert by_day[is_dead].mean() == pytest.approx(0.5, abs=0.02)
    # The mean of 0.6 + 0.4 cos(hour) over the light half of the day, over twice its whole mean.
    assert by_day[~is_dead].mean() == pytest.approx((0.6 - 0.8 / np.pi) / 1.2, abs=0.02)


@pytest.mark.parametrize("switch", sorted(set(SWITCHES) - {"base", "noted"}))
def test_every_switch_changes_the_study_and_is_in_the_manual(switch):
    def data(lake):
        files = lake.files["searches"] | lake.files["reward"]
        return {name: content for name, content in files.items() if name != "study.toml"}

    assert data(lake_of(switch, 20)) != data(lake_of("base", 20))
    manual = Path(__file__).parents[2] / "docs" / "simulation.md"
    assert f"`{switch}`" in manual.read_text(encoding="utf-8")


def test_a_seed_gives_the_same_bytes():
    first, again, other = (draw_lake(settings_for("all", {"fish": 5}), s).files for s in (1, 1, 2))
    assert first == again != other


def test_the_command_writes_a_study_whose_fates_the_rules_find(tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["simulate", str(tmp_path), "--switch", "signal", "--fish", "60", "--seed", "4"])
    assert stop.value.code == 0
    assert "realised" in capsys.readouterr().out
    truth = pd.read_csv(tmp_path / "truth.csv", index_col="fish")["fate"]
    fates = judge(tmp_path).scenarios.baseline.fates["fate"]
    assert (fates[truth.index] == truth).mean() > 0.85


@pytest.mark.parametrize(
    ("arguments", "setting"),
    [
        ({"switches": "homes"}, "switches"),
        ({"switches": ["life_short", "life_long"]}, "switches"),
        ({"fish": 0}, "fish"),
        ({"seed": -1}, "seed"),
        ({"design": "boats"}, "design"),
        ({"settings": {"m": 0.2}}, "settings"),
        ({"settings": {"shed_share": 10}}, "shed_share"),
        ({"settings": {"end": "2021-01-01"}}, "end"),
        ({"settings": {"end": pd.Timestamp("2021-01-01")}}, "end"),
        ({"settings": {"open_months": [[4, 9]]}}, "open_months"),
        ({"settings": {"cohorts": 3, "release_days": 10}}, "end"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, arguments, setting):
    with pytest.raises(telefate.InputError) as error:
        telefate.simulate_lake(tmp_path / "lake", **arguments)
    assert error.value.setting == setting
    assert not (tmp_path / "lake").exists()


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "tags.csv").write_text("mine", encoding="utf-8")
    with pytest.raises(telefate.InputError):
        telefate.simulate_lake(tmp_path)
    assert (tmp_path / "tags.csv").read_text(encoding="utf-8") == "mine"
