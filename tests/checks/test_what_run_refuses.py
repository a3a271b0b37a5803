"""`check` reports whatever `run` would refuse, with the same cause."""

import pytest
from small_study import SmallStudy

import telefate

REFUSED = {
    "a column that is not there": ('[estimates]\nmodels = ["Z(lenght) p(.)"]', "bad_model"),
    "a parameter that is not there": ('[estimates]\nmodels = ["Q(.) p(.)"]', "bad_model"),
    "a model that cannot be read": ('[estimates]\nmodels = ["Z ~ 1"]', "bad_model"),
    "a model that lacks p": ('[estimates]\nmodels = ["Phi(.)"]', "bad_model"),
    "F in a study of Z only": ('[estimates]\nmodels = ["F(.) M(.) p(.)"]', "bad_model"),
    "a covariate with gaps": ('[estimates]\nmodels = ["Z(weight_g) p(.)"]', "bad_model"),
    "nothing left to estimate": ('[estimates]\nmodels = ["Z(=1) p(=1)"]', "bad_model"),
    "an impossible fixed value": ('[estimates]\nmodels = ["Z(.) p(=0)"]', "bad_model"),
    "an occasion that is not there": ('[estimates]\nmodels = ["Z(breaks=40) p(.)"]', "bad_model"),
    "a scenario to vary": ('[sensitivity]\nscenarios = ["flood"]', "bad_sensitivity"),
    "a threshold to vary": ("[sensitivity]\nthresholds = { stil_days = [] }", "bad_sensitivity"),
    "a selection": ('[[sensitivity.selection]]\nname = "x"\nplace = "moon"', "bad_sensitivity"),
    "a scenario": ('[[scenario]]\nname = "x"\nfish = "Nemo"\nassign = "alive"', "bad_scenario"),
    "a threshold": ("[rules]\nstil_days = 3", "bad_rules"),
}


def write(folder, settings):
    study = SmallStudy(settings)
    study.fish("alive", weight_g=900).roams(every=9)
    study.fish("gone").roams(until="2021-06-01", every=9)
    return study.write(folder)


@pytest.mark.parametrize(("settings", "check"), REFUSED.values(), ids=REFUSED)
def test_check_reports_what_run_refuses(tmp_path, settings, check):
    study = write(tmp_path, settings)
    with pytest.raises(telefate.InputError) as refusal:
        telefate.run(study)
    (error,) = telefate.check(study).query("severity == 'error'").itertuples()
    assert (error.check, error.message) == (check, refusal.value.findings[0].within_row)
    assert refusal.value.check == check
    assert error.file in ("study.toml", "tags.csv")


def test_each_faulty_model_is_reported_and_a_sound_one_is_not(tmp_path):
    study = write(tmp_path, '[estimates]\nmodels = ["Z(a) p(.)", "Z(year) p(.)", "Phi(b) p(.)"]')
    errors = telefate.check(study).query("severity == 'error'")
    places = [message.partition(": ")[0] for message in errors["message"]]
    assert places == ["[estimates] models, Z(a)", "[estimates] models, Phi(b)"]
