import pytest

from telefate.study.load import load_study

STUDY = '[study]\nstart = 2005-01-01\nend = 2005-12-31\ntimezone = "America/New_York"\n'
TABLES = {
    "tags": "fish,transmitter,released\nF1,A69-1601-1,2005-01-10\nF2,A69-1601-2,2005-01-20 15:00\n",
    "stations": "station,receiver,latitude,longitude\nPass,101,27.3,-82.6\n",
}


@pytest.fixture
def load(tmp_path):
    """Loads a small study, with more settings and with other CSV files by name."""

    def load(settings="", **tables):
        (tmp_path / "study.toml").write_text(STUDY + settings, encoding="utf-8")
        for name, text in (TABLES | tables).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return load_study(tmp_path)

    return load
