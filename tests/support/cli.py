"""Calling the command line inside the test's process."""

import signal
import sys
from dataclasses import dataclass

import pytest

from iono_pipeline.cli.main import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def iono(monkeypatch, capfd):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["iono", *map(str, arguments)])
        handler = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as stop:
            main()
        signal.signal(signal.SIGTERM, handler)
        return Outcome(stop.value.code or 0, *capfd.readouterr())

    return call
