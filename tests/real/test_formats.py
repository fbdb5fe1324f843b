import re

import numpy as np
import pytest

import iono_pipeline
from benchmarks.real_data import contents
from iono_pipeline.formats.description import describe
from iono_pipeline.formats.files import read_file
from iono_pipeline.formats.text import normalised
from iono_pipeline.formats.unpack import unpack
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.gnss.signals import SYSTEMS
from tests.support.compact import decodes_directly

KINDS = {"obs": "observation", "nav": "navigation"}


def test_every_file_is_recognised_and_read_whole(data):
    notes = {line.split("\t")[0]: line.split("\t")[-1] for line in (data / "SOURCES.tsv").read_text().splitlines()}
    troubled = set()
    for path in sorted((data / "formats").glob("*/*")):
        (about,) = map(describe, read_file(path))
        assert about["kind"] == KINDS.get(path.parent.name, path.parent.name), path
        if about["kind"] == "observation" and (stated := re.search(r"(\d+) epochs", notes[f"formats/obs/{path.name}"])):
            assert about["epochs"] == int(stated[1]), path
        if about.get("error") or about["problems"]:
            troubled.add(path.name)
    assert troubled == {"blank.10n", "rovn0010.21o"}


def test_every_compact_file_is_decoded_as_the_package_would(data):
    direct = {
        path.name: decodes_directly(normalised(member.data))
        for path in data.glob("*/**/*.*")
        for member in unpack(path.read_bytes())
        if b"CRINEX VERS" in member.data[:100]
    }
    assert sum(direct.values()) >= 17
    assert {name[:10] for name, taken in direct.items() if not taken} == {"sample.crx"}  # its count is out of place


@pytest.mark.parametrize("stem", ["ACOR00ESP*", "AJAC*", "KOSG0010*", "VLNS*", "aopr*", "sample*"])
def test_every_wrapping_of_a_file_gives_the_same_table(data, stem):
    first, *others = (iono_pipeline.read_observations(path) for path in (data / "formats/obs").glob(stem))
    assert others
    assert all(first.equals(other) for other in others)


@pytest.mark.parametrize("system", "GRECJ")
def test_broadcast_orbits_of_every_system_match_precise_ones(data, system):
    broadcast = Orbits([contents(data / "formats/nav/ESBC00DNK_R_20201770000_01D_MN.rnx.gz", SYSTEMS).ephemerides])
    table = contents(data / "formats/sp3/Sta21114.sp3.gz", SYSTEMS).orbits
    table = table.take(table.satellite // 100 == SYSTEMS.index(system))
    choice = broadcast.choose(table.satellite, table.time_s)
    fresh = choice.found & (np.abs(broadcast.broadcast.time_s[choice.record] - table.time_s) <= 900)
    miss_m = np.linalg.norm(broadcast.states(choice, table.time_s)[:, :3] - table.position_m, axis=1)[fresh]
    assert len(miss_m) > 30
    assert np.median(miss_m) < 5
    assert miss_m.max() < 50
