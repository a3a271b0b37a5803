import pytest

from telefate.problems import InputError


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('stepp = "day"', "line 5, [study]: unknown key 'stepp'. Did you mean 'step'?"),
        ("[tag]", "line 5: unknown key 'tag'. Did you mean 'tags'?"),
        ('step = "monthly"', "line 5, [study] step: 'monthly' is not one of the choices. Did you"),
        ("seed = -1", "[study] seed: -1 is not allowed here. It must be at least 0."),
        ('seed = "x"', "It must be a whole number."),
        ("name = “Bay”", "Replace the curly quotes"),
        ("name = Bay", "Put text in quotes"),
        (r'data = "C:\Users\me"', "Write paths with /"),
        (r'data = "raw\new"', "Write paths with /"),
        ("end = 2006-01-01", "given twice"),
        ('name = "Bay', "line 5: cannot read"),
        ("include = { x = { atleast = 1 } }", "Did you mean 'at_least'?"),
        ('include = "x > 1"', "It must be a table, as { key = value } or a list"),
        ("[tags]\nfile = 3", "line 6, [tags] file: 3 is not allowed here. It must be text in"),
        ('[tags]\ntimezone = "Europe/Olso"', "Did you mean 'Europe/Oslo'?"),
        ("[stations]\nrange_m = 1,5", "Write decimals with a point"),
        ("[seasons]", "line 5, [seasons]: missing key 'open'"),
        ("[seasons]\nopen = [1, 13]", "[seasons] open: 13 is not allowed here. It must be at most"),
        ("[seasons]\nopen = [2005-03-01, 2005-02-01]", "Give the earlier date first"),
        ("[seasons]\nopen = [1/3/2005]", "Write a real date"),
        ('[scenario]\nname = "a"', "[[scenario]]"),
        ('[[scenario]]\nname = "a"', "line 5, [[scenario]] 1: this scenario changes nothing"),
        ('[[scenario]]\nname = "a"\nassign = { harvest = 1 }', "Did you mean 'harvested'?"),
        ('[[scenario]]\nname = "a"\nassign = "harvest"', "Did you mean 'harvested'?"),
        ('[[scenario]]\nname = "a"\nfate = "gone"', "line 7, [[scenario]] 1 fate: 'gone'"),
        ('[[scenario]]\nname = "a"\nlast_heard = [2005-01-01]', "too short"),
        ('[[scenario]]\nname = "baseline"\nassign = "alive"', "already a scenario"),
        (
            '[[scenario]]\nname = "a"\nassign = "alive"\n[[scenario]]\nassign = { alive = 2 }',
            "line 9, [[scenario]] 2 assign.alive: 2 is not allowed here. It must be at most 1.",
        ),
    ],
)
def test_a_wrong_setting_is_explained_in_plain_words(load, settings, message):
    with pytest.raises(InputError) as error:
        load(settings)
    assert message in str(error.value)


def test_short_forms_are_accepted(load):
    settings = load(
        "data = '.\\'\n[seasons]\nopen = [2005-02-01, 2005-03-01]\n"
        '[[scenario]]\nname = "a"\nassign = "harvested"\nfish = 7'
    ).settings
    assert len(settings.seasons.open) == 1
    assert (settings.scenario[0].assign, settings.scenario[0].fish) == ({"harvested": 1}, ["7"])
