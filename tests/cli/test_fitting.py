import json
import math

import pytest


@pytest.fixture
def histories(tmp_path):
    path = tmp_path / "histories.csv"
    path.write_text("History;freq\n011;60\n01D;10\n010;30\n", encoding="utf-8-sig")
    return path


def test_fit_prints_json_with_the_closed_form(command, histories):
    done = command("fit", "hightower", histories, "--model", "F(t) M(.) p(=1)", "--json")
    document = json.loads(done.out)
    log_l = 60 * math.log(0.6) + 10 * math.log(0.1) + 30 * math.log(0.3)
    assert document["log_likelihood"] == pytest.approx(log_l)
    assert (document["n_parameters"], document["aic"]) == (2, pytest.approx(4 - 2 * log_l))
    empty, f, _ = document["estimates"]
    assert (empty["estimate"], empty["flag"]) == (None, "not_estimable")
    assert f["estimate"] == pytest.approx(-0.75 * math.log(0.6))


def test_fit_compares_models_with_yearly_rates_and_m_arrays(command, histories):
    models = ["--model", "Phi(.) p(=1)", "--model", "Phi(.) p(=0.9)"]
    done = command("fit", "cjs", histories, *models, "--per-year", 2, "--m-array")
    assert done.code == 0
    for text in ("0.600000", "0.360000", "not_found", "delta_aicc"):
        assert text in done.out


def test_a_bad_history_exits_2_with_its_file_and_row(command, histories):
    histories.write_text("ch\n011\n11\n", encoding="utf-8")
    done = command("fit", "cjs", histories)
    assert (done.code, done.out) == (2, "")
    assert f"{histories}, row 3" in done.err


def test_catch_curve_reads_ages_and_counts(command, tmp_path):
    path = tmp_path / "ages.csv"
    path.write_text("age,count\n1,5\n2,90\n3,30\n4,10\n", encoding="utf-8")
    document = json.loads(command("catch-curve", path, "--ages", "2-4", "--json").out)
    assert document["estimates"][0]["estimate"] == pytest.approx(math.log(3))
    assert command("catch-curve", path, "--ages", "old").code == 2


def test_life_history_prints_each_method(command):
    assert "0.2123" in command("life-history", "--max-age", 21).out


def test_fit_reads_a_mark_file_and_averages_known_fates(command, tmp_path):
    path = tmp_path / "ducks.inp"
    path.write_text("/* simulated */\n10 40 30;\n11 10 20;\n", encoding="utf-8")
    models = ["--model", "S(group)", "--model", "S(.)"]
    options = ["--groups", "young,old", "--average", "--profile", "--c-hat", 2, "--bootstrap", 3]
    by_age, pooled, average = json.loads(
        command("fit", "known-fate", path, *models, *options, "--json").out
    )
    assert {row["label"]: row["estimate"] for row in by_age["estimates"]} == pytest.approx(
        {"young": 0.8, "old": 0.6}
    )
    assert pooled["estimates"][0]["se"] == pytest.approx(math.sqrt(2 * 0.7 * 0.3 / 100))
    assert 0.6 < average["estimates"][0]["estimate"] < 0.7


def test_fit_names_what_is_confounded(command, tmp_path):
    path = tmp_path / "histories.csv"
    path.write_text("ch,freq\n111,30\n110,20\n101,10\n100,40\n", encoding="utf-8")
    done = command("fit", "cjs", path, "--model", "Phi(t) p(t)", "--tests")
    assert "Phi(2) and p(3) are confounded" in done.err
    assert "3.SR" in done.out
