"""What the page, the terminal and the methods say of the headline, for simulated studies."""

import html
import re
from dataclasses import replace

import pytest
from matplotlib.figure import Figure
from small_study import SmallStudy

import telefate
from telefate.cli.run_summary import print_run
from telefate.pipeline import analyse
from telefate.report import page
from telefate.report.methods_text import methods_text
from telefate.report.rate_tables import by_year, other_methods

SEASONS = 'step = "month"\n[seasons]\nopen = [2, 3, 4]\n'


def simulated(n_alive, settings="", *, searched=True):
    """Two reported harvests, two carcasses, and eight fish that vanish in the closed season."""
    study = SmallStudy(SEASONS + settings)
    for n in range(n_alive):
        study.fish(f"lives {n}").roams(every=7)
    for month in (3, 4) if searched else ():
        day = f"2021-0{month}-14"
        study.fish(f"kept {month}").roams(until=day, every=7).reported(day, "harvested")
        dead = study.fish(f"died {month}").roams(until=day, every=7)
        dead.found(1500, 1500, f"2021-0{month}-25", "2021-12-31", every=15)
    for n in range(8):
        study.fish(f"gone {n}").roams(until=f"2021-07-1{n}", every=7)
    study.fish("never heard")
    return study


def by_every_method(study, folder):
    with pytest.MonkeyPatch.context() as patch:  # these are slow, and change nothing here
        patch.setattr("telefate.pipeline.assess", lambda *_, **__: None)
        patch.setattr("telefate.analysis.fitting.RESTARTS", 0)
        return analyse(study.write(folder))


@pytest.fixture(scope="module")
def by_record(tmp_path_factory):
    return by_every_method(simulated(24), tmp_path_factory.mktemp("record"))


@pytest.fixture(scope="module")
def too_small(tmp_path_factory):
    return by_every_method(simulated(4, searched=False), tmp_path_factory.mktemp("small"))


@pytest.fixture
def shown(tmp_path, monkeypatch, capsys):
    """A function that gives the words of the page, and of the terminal."""
    monkeypatch.setattr(page, "write_figures", lambda *_: {})

    def words(results):
        page.write_report(results, tmp_path)
        source = (tmp_path / "report.html").read_text(encoding="utf-8")
        body = source.partition("<main>")[2].partition("</main>")[0]
        print_run(results)
        texts = html.unescape(re.sub(r"<[^>]+>", " ", body)), capsys.readouterr().out
        return [" ".join(text.split()) for text in texts]

    return words


def baseline_rate(results, parameter):
    return results.summary.set_index("parameter").loc[parameter]


def test_a_failed_assumption_stands_beside_the_rate_with_its_evidence(by_record, shown):
    on_page, in_terminal = shown(by_record)
    rate = baseline_rate(by_record, "F")
    value, limits = f"{rate['estimate']:.3f}", f"{rate['lower']:.3f} to {rate['upper']:.3f}"
    assert f"{value} {limits} tag life: fails closed season: fails" in on_page
    assert f"F {value} {limits} 1 tag_life (fails) closed_season (fails)" in in_terminal
    failed = by_record.assumptions.set_index("assumption").loc["closed_season"]
    for text in (on_page, in_terminal):
        assert f"{failed['evidence']} {failed['effect']}" in text
    assert failed["remedy"] in on_page
    assert all(evidence in on_page for evidence in by_record.assumptions["evidence"])


def test_both_name_the_method_and_give_the_ledger_and_the_year(by_record, shown):
    survival = by_record.yearly.set_index("parameter").loc["S"]
    for text in shown(by_record):
        assert "F, M and Z are from the record model" in text
        assert "The headline counts 36 of the 37 fish and 12 of the 12 deaths" in text
        assert "excluded: never heard" in text
        assert f"{survival['estimate']:.3f}" in text
        assert f"{survival['lower']:.3f} to {survival['upper']:.3f}" in text


def test_the_thesis_s_rates_stand_below_the_headline(by_record):
    table = other_methods(by_record)
    rows = {row[0]: dict(zip(table.headings, row, strict=True)) for row in table.rows}
    assert list(rows) == ["Record model (the headline)", "Hightower", "Cormack-Jolly-Seber"]
    fitted = by_record.estimates.query("method == 'hightower' and unit == 'per year'")
    for rate in "FMZ":
        expected = fitted.loc[fitted["parameter"] == rate, "estimate"].iloc[0]
        assert rows["Hightower"][rate].startswith(f"{expected:.3f} (")


def test_a_small_study_says_why_the_rules_gave_the_headline(too_small, shown):
    for text in shown(too_small):
        assert "Z is from the total-mortality model" in text
        assert "could not be used: only 12 fish were detected in 3 months or more" in text


def test_a_small_study_s_methods_claim_no_record_model_and_no_searches(too_small):
    text = " ".join(methods_text(too_small)[0])
    assert "It took the rules' fates as certain." in text
    assert "extrapolated from 304 days" in text  # to October: the last 60 days are not judged
    assert not re.search("hidden Markov|manual", text)


def test_a_headline_by_rules_that_was_asked_for_is_no_fallback(tmp_path, shown):
    results = simulated(4, '[estimates]\nheadline = "rules"').analyse(tmp_path / "study")
    for text in shown(results):
        assert 'study.toml asks for it, with headline = "rules"' in text
        assert "could not be used" not in text


def test_a_withheld_rate_has_no_number_anywhere_near_the_headline(too_small, shown):
    on_page, in_terminal = shown(too_small)
    assert "not estimable note 1 not estimable note 1" in on_page
    assert "F not estimable 1 M not estimable 1" in in_terminal
    for table in (other_methods(too_small), *by_year(too_small.yearly)):
        assert {"F", "M", "Z", "exploitation", "harvests"} & set(table.headings) == {"Z"}
    ax = telefate.plot_yearly(too_small, Figure().subplots(), parameter="F")
    assert (len(ax.lines), [text.get_text() for text in ax.texts]) == (0, ["not estimable"])


def test_a_season_without_a_death_has_only_its_upper_limit(too_small):
    (table,) = by_year(too_small.yearly)
    rows = {row[1]: dict(zip(table.headings, row, strict=True)) for row in table.rows}
    assert (rows["open"]["all deaths"], rows["closed"]["all deaths"]) == ("0.0", "8.0")
    # Twelve fish for 89 days, and the exact Poisson limit for a count of none.
    word, limit = rows["open"]["Z"].split()
    assert (word, float(limit)) == ("under", pytest.approx(3.689 / (12 * 89 / 365.25), abs=0.002))


def test_the_figure_draws_each_season_s_rate_and_interval(by_record):
    rates = by_record.yearly.set_index("parameter").loc[["F", "F_open", "F_closed"]]
    ax = telefate.plot_yearly(by_record, Figure().subplots())
    marks = [line.get_ydata()[0] for line in ax.lines if line.get_zorder() == 3]
    assert marks == pytest.approx(list(rates["estimate"]))
    lower_ends = [bars.get_segments()[0][0, 1] for bars in ax.collections]
    assert lower_ends == pytest.approx(list(rates["lower"]))


def test_the_methods_describe_the_record_model_and_what_it_was_told(by_record):
    text = " ".join(methods_text(by_record)[0])
    assert "with a hidden Markov model of each fish's record, in monthly periods" in text
    assert "could be detected was 98% (SE 2%)" in text
    assert "The share of harvests that were reported had only a vague prior." in text
    assert "closed season (failed)" in text
    assert "random draws" not in text


def test_a_run_with_no_yearly_rates_still_prints_and_has_a_page(too_small, shown):
    for text in shown(replace(too_small, yearly=too_small.yearly[:0])):
        assert "The baseline by year" not in text and "By year and season" not in text
