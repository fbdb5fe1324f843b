import io
import sys

from iono_pipeline.cli.terminal import say


def test_a_letter_that_the_terminal_lacks_does_not_stop_the_summary(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "ascii", newline=""))
    say("Müller's design")
    assert written.getvalue() == b"M\\xfcller's design\n"
