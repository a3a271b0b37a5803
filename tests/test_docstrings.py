"""Each public name's docstring stands alone, and its example runs.

An example may use `telefate`, and finds a small simulated study in the folder `my-study`.
"""

import doctest
import inspect
import re
import shutil
import warnings
from datetime import date
from functools import cache

import matplotlib
import pytest
from matplotlib import pyplot

import telefate
from telefate.simulate.settings import SimulationSettings
from telefate.simulate.study import simulate_study

FUNCTIONS = [name for name in telefate.__all__ if not inspect.isclass(getattr(telefate, name))]
SCENARIO = '\n[[scenario]]\nname = "half natural"\nassign = { natural_death = 0.5 }\n'


def section(docstring, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\S[^\n]*\n-+\n|\Z)", docstring, re.M | re.S)
    return found[1] if found else ""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples") / "my-study"
    settings = SimulationSettings(n_fish=30, end=date(2018, 12, 31), release_days=30)
    simulate_study(folder, settings, seed=3)
    with (folder / "study.toml").open("a", encoding="utf-8") as file:
        file.write(SCENARIO)
    return folder


@pytest.fixture(scope="module")
def run_once():
    """Most figures' examples begin with the same run."""
    return cache(telefate.run)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_tells_of_every_parameter_its_result_and_a_reference(name):
    function = getattr(telefate, name)
    docstring = inspect.getdoc(function)
    entries = re.findall(r"^(\S[^:\n]*)", section(docstring, "Parameters"), re.M)
    told = set(re.findall(r"\w+", " ".join(entries)))
    assert told == set(inspect.signature(function).parameters)
    assert section(docstring, "Returns") or section(docstring, "Yields")
    assert section(docstring, "References")


@pytest.mark.parametrize("name", telefate.__all__)
def test_the_example_runs(name, study, run_once, tmp_path, monkeypatch):
    shutil.copytree(study, tmp_path / study.name)
    monkeypatch.chdir(tmp_path)
    if name != "run":
        monkeypatch.setattr(telefate, "run", run_once, raising=False)
    matplotlib.use("agg")
    text = section(inspect.getdoc(getattr(telefate, name)), "Examples")
    example = doctest.DocTestParser().get_doctest(text, {"telefate": telefate}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", telefate.TelefateWarning)
        failed, attempted = runner.run(example)
    pyplot.close("all")
    assert attempted and not failed
