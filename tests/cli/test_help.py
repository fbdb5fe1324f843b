"""Help is whole at the width of a small terminal."""

import re

import pytest
from typer.main import get_command

from iono_pipeline.cli.main import app

COMMANDS = get_command(app).commands


def squeezed(text):
    """Without the spaces, since a line may be broken at any of them or at a hyphen."""
    return "".join(text.split())


@pytest.fixture(autouse=True)
def narrow(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def test_the_list_of_commands_has_each_summary_in_full(iono):
    page = iono("--help").out
    for name, command in COMMANDS.items():
        assert squeezed(name + command.help.partition("\n\n")[0]) in squeezed(page)
    assert not re.search(r"\.\.\.$", page.partition("Commands:")[2], re.MULTILINE)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_argument_and_option_is_explained_in_full(iono, name):
    page = iono(name, "--help").out
    assert max(map(len, page.splitlines())) <= 80
    assert squeezed(COMMANDS[name].help) in squeezed(page)
    for parameter in COMMANDS[name].params:
        assert (parameter.help or "").endswith("."), parameter.name
        assert not parameter.help.startswith(("Default", "Repeatable")), parameter.name
        assert squeezed(parameter.help) in squeezed(page)
