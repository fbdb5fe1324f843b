"""Programs written against a kept release keep working."""

import gzip
import hashlib
import json

import pytest

from tests.release.public_names import broken, entry, interface, results


def test_every_command_setting_export_route_and_flow_is_still_there(released_names):
    assert broken(released_names["interface"], interface()) == []


def test_a_new_run_gives_every_column_variable_stratum_and_field(released_names, todays_run, rinex):
    assert broken(released_names["results"], results(todays_run.store.url, rinex)) == []


def test_the_simulator_writes_the_same_bytes_for_the_same_command(kept, rinex):
    sums = {path.name: hashlib.sha256(gzip.decompress(path.read_bytes())).hexdigest() for path in rinex.iterdir()}
    assert sums == json.loads((kept / "simulation.json").read_text())["sha256"]


@pytest.mark.parametrize(
    ("current", "complaints"),
    [
        ({"f": entry("abc", "a", "abc"), "g": entry("x", "x")}, []),
        ({"f": entry("ab", "", "ab")}, []),
        ({}, ["f is gone"]),
        ({"f": entry("a", "a", "a")}, ["f has lost b", "f no longer takes a, b in that order"]),
        ({"f": entry("abc", "ac", "abc")}, ["f requires c"]),
        ({"f": entry("abc", "a", "acb")}, ["f no longer takes a, b in that order"]),
    ],
)
def test_additions_pass_but_a_loss_a_new_demand_or_another_order_does_not(current, complaints):
    assert broken({"f": entry("ab", "a", "ab")}, current) == complaints
