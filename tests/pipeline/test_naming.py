import numpy as np
import pytest

from iono_pipeline.pipeline.stages.naming import receiver_id
from iono_pipeline.pipeline.stages.station_names import lasting_names
from iono_pipeline.pipeline.stages.stations import name_stations
from iono_pipeline.truth.settings import VotingSettings


@pytest.mark.parametrize(
    ("marker", "file", "expected"),
    [
        ("p433", "xxxx0010.19o", "P433"),
        ("ACOR00ESP", "copy.rnx", "ACOR"),
        ("DELFT-16", "copy.rnx", "DELF"),
        ("85408", "s081215a.99o", "S081"),
        ("-Unknown-", "MOZA01CAL_R_20250011200_01H_15S_AA.rnx", "MOZA"),
        ("", "ab43_log.obs", "AB43"),
        ("../<b>", "", "B"),
    ],
)
def test_a_receivers_id_comes_from_its_marker_or_file_name(marker, file, expected):
    assert receiver_id(marker, file) == expected


def test_a_station_keeps_its_name_when_its_first_receiver_is_absent():
    here = np.array([6.4e6, 0, 0])
    names = lasting_names({"A": here, "B": here}, VotingSettings())
    assert name_stations({"A": here, "B": here}, names, VotingSettings()) == {"A": ["A", "B"]}
    assert name_stations({"B": here}, names, VotingSettings()) == {"A": ["B"]}
