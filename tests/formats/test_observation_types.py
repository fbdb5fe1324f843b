import pytest

from iono_pipeline.formats.observation_types import observation_codes
from tests.support import rinex
from tests.support.storms import parsed


@pytest.mark.parametrize(
    ("system", "names", "codes"),
    [
        ("G", "CA P2 LA L2", "C1C C2W L1C L2W"),
        ("G", "L1 P1 LA CA CB LB CC LC L2 L5 SA", "L1W C1W L1C C1C C1X L1X C2X L2X L2W L5X S1C"),
        ("R", "CA LA P1 L1 CD LD P2 L2", "C1C L1C C1P L1P C2C L2C C2P L2P"),
        ("J", "CA LA CB LB CC LC C5", "C1C L1C C1X L1X C2X L2X C5X"),
        ("S", "CA LA", "C1C L1C"),
        ("E", "CA LA C1 L1 C7", "CAX LAX C1X L1X C7X"),
        ("G", "C1 L1 C2 L2", "C1C L1C C2X L2W"),
    ],
)
def test_the_letters_of_version_2_12_name_the_civil_signals(system, names, codes):
    assert observation_codes(system, names.split(), 2.12) == codes.split()


def test_a_type_listed_for_galileo_does_not_hide_that_of_gps():
    names = ["C1", "L1", "C5", "L5", "P2", "L2", "S1", "S2", "S5", "CA", "LA"]
    scale = rinex.record(f"{10:6}{1:6}{'LA':>6}", "OBS SCALE FACTOR")
    sky = {"G05": [None, 2, *[None] * 7, 10, 110], "E05": [21, 22, *[None] * 9]}
    text = rinex.header("2.12", scale, rinex.types_2(*names), system="M") + rinex.epoch_2(0, sky)
    (site,) = parsed(text.encode()).sites
    gps, galileo = (dict(zip(t.codes, t.values[0], strict=True)) for t in map(site.observations.get, "GE"))
    assert (gps["C1C"], gps["L1C"], gps["L1W"], galileo["C1X"], galileo["L1X"]) == (10, 11, 2, 21, 22)
