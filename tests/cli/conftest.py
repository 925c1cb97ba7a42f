import shlex
import sys

import pytest

from revoada._cli import main


@pytest.fixture
def revoada(capsys, monkeypatch):
    """Runs a command line, and returns its status, output and errors."""

    def run(line):
        monkeypatch.setattr(sys, "argv", ["revoada", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code or 0, *capsys.readouterr())

    return run
