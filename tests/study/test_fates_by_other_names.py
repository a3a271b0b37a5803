"""Tables as people write them give the fates and rates of the same facts in telefate's form."""

import pytest
from small_study import SmallStudy

from telefate.pipeline import judge


@pytest.mark.parametrize("life", [{"tag_life_days": 122}, {"Battery life (months)": 4}])
def test_a_flat_battery_is_no_harvest(tmp_path, life):
    study = SmallStudy()
    study.fish("lasting").roams(every=9)
    study.fish("flat", **life).roams(until="2021-05-02")
    fates = judge(study.write(tmp_path)).scenarios.baseline.fates
    assert fates["fate"]["flat"] in ("alive", "censored")


@pytest.mark.parametrize(("protocol", "signal"), [("R64K", 352), ("OPs", 17)])
def test_actels_code_space_finds_a_thelma_logs_tag(tmp_path, protocol, signal):
    study = SmallStudy(stations=["A"])
    study.tables["stations"][0]["receiver"] = "1234568"
    study.tables["tags"] = [
        {"Release.date": "2021-01-02", "Signal": signal, "Code.space": protocol}
    ]
    log = "Date and Time (UTC), Unix Timestamp (UTC), ID, Data, Protocol, SNR, Receiver\n"
    for minute in (0, 2):
        log += f"2021-01-10T12:0{minute}:07.976Z,0,{signal},,{protocol}-69kHz,10,1234568\n"
    (study.write(tmp_path) / "downloads/a.csv").write_text(log, encoding="utf-8")
    assert judge(tmp_path).observations.detections.account["used"].sum() == 2


def test_a_mistyped_end_changes_no_rate_and_no_step(tmp_path):
    def analysed(end):
        study = SmallStudy(end=end)
        for number, last in enumerate(["2021-12-31"] * 3 + ["2021-04-20", "2021-07-10"]):
            study.fish(f"F{number}").roams(until=last, every=9)
        return study.analyse(tmp_path / end)

    right, mistyped = analysed("2021-12-31"), analysed("2112-12-31")
    assert "model_step" not in set(mistyped.checks["check"])
    rates = [one.summary.set_index("parameter")["estimate"].dropna() for one in (right, mistyped)]
    assert len(rates[0]) and rates[1].to_dict() == pytest.approx(rates[0].to_dict(), rel=0.01)
