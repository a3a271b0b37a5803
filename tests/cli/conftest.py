from types import SimpleNamespace

import pytest

from telefate.cli.app import main


@pytest.fixture
def command(capsys):
    """Run the command line, and give its exit code and what it printed."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return run
