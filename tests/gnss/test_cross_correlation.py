import pytest

from iono_pipeline.gnss.cross_correlation import cross_correlates, satellite_signals


@pytest.mark.parametrize(
    "receiver_type",
    ["ROGUE SNR-8000", "TurboRogue SNR-12 RM", "TRIMBLE 4000SSI", "Trimble 4000 SSE", "AOA ICS-4000Z", "TOPCON GP-DX1"],
)
def test_the_listed_types_cross_correlate_however_they_are_spelt(receiver_type):
    assert cross_correlates(receiver_type)


@pytest.mark.parametrize(
    "receiver_type",
    ["AOA SNR-8000 ACT", "ROGUE SNR-12 ACT", "AOA ICS-4000Z ACT", "TRIMBLE 4700", "TRIMBLE NETRS", "JPS LEGACY", ""],
)
def test_upgraded_and_other_types_do_not(receiver_type):
    assert not cross_correlates(receiver_type)


def test_other_systems_and_bands_keep_their_codes():
    assert satellite_signals("G", "C1C-C5X", True) == "C1C-C5X"
    assert satellite_signals("R", "C1C-C2P", True) == "C1C-C2P"
