"""Delay tables in the layouts of other programs. The values are made up."""

import pytest

from iono_pipeline.formats.reading import read_documents
from iono_pipeline.gnss.signals import METRES_PER_TECU, SATELLITE_NAMES
from iono_pipeline.gnss.time import gps_seconds
from tests.support.storms import parsed

PYGNSS = """time,station,prn,rx_lat,rx_lon,C1_code,C2_code,ipp_lat,ipp_lon,stec,stec_dcb_corrected,vtec
2024-01-10T11:59:42.000+0000,ABCD,G10,-1.4,-48.4,C1C,C2W,2.5,-50.5,70.5,60.5,40.5
2024-01-10T12:00:12.000+0000,ABCD,G10,-1.4,-48.4,C1C,C2W,2.5,-50.5,71.5,61.5,41.5
"""
PYTECGG = """epoch,sv,gflc_code_obs_used,lat_ipp,lon_ipp,azi,ele,id_arc,id_arc_valid,bias,stec,vtec
2024-01-10T12:00:00.000000+0000,G10,"C2W,C1C",2.5,-50.5,330,35,abcd_g10_20240110_001,abcd_g10_20240110_001,9,60.5,40.5
2024-01-10T12:00:30.000000+0000,G10,"C2W,C1C",2.5,-50.5,330,35,abcd_g10_20240110_001,abcd_g10_20240110_001,9,61.5,41.5
2024-01-10T12:00:30.000000+0000,G11,"C2W,C1C",2.5,-50.5,330,35,abcd_g11_20240110_001,,,,
"""
GPS_TEC = """Unknown_station,\t"C:\\data\\abcd0100.24o"

-1.4\t311.5\t9.1

MJdatet\tTime\tPRN\tAz\tEle\tLat\tLon\tStec\tVtec\tS4
60319.500000\t12.000000\t10\t330\t35\t2.5\t-50.5\t60.5\t40.5\t-99.000
60319.500347\t12.008333\t10\t330\t35\t2.5\t-50.5\t61.5\t41.5\t-99.000
"""
MADRIGAL = """UT1_UNIX PIERCE_ALT GPS_SITE SAT_ID GNSS_TYPE LOS_TEC DLOS_TEC TEC AZM ELM GDLAT GLON
1704888000 350.0 abcd 10 GPS 60.5 0.5 40.5 -30 35 2.5 -50.5
1704888030 350.0 abcd 10 GPS 61.5 0.5 41.5 -30 35 2.5 -50.5
"""
SYSTEMS = "time,station,prn,stec_tecu,gnss_type\n" + "".join(
    f"2024-01-10 12:00:00,abcd,{prn},57.26,{system}\n"
    for prn, system in [(10, "GPS"), (10, "Glonass"), (10, "E"), (193, "QZSS"), ("C10", "BDS")]
)


def error_of(text):
    return next(read_documents(text.encode())).error


@pytest.mark.parametrize(
    ("text", "ignored"),
    [
        (PYGNSS, "rx_lat, rx_lon, C1_code, C2_code, stec"),
        (PYTECGG, "gflc_code_obs_used, id_arc, bias"),
        (GPS_TEC, "Time, S4"),
        (MADRIGAL, "PIERCE_ALT"),
    ],
    ids=["pygnss-tec", "PyTECGg", "GPS-TEC", "Madrigal"],
)
def test_each_program_gives_the_same_delays_and_its_ignored_columns_are_named(text, ignored):
    file = parsed(text.encode())
    noon_s = gps_seconds(2024, 1, 10, 12)
    assert file.table[["time_s", "station", "satellite", "ipp_lat_deg", "ipp_lon_deg"]].values.tolist() == [
        [noon_s, "ABCD", 10, 2.5, -50.5],
        [noon_s + 30, "ABCD", 10, 2.5, -50.5],
    ]
    assert list(file.table["slant_delay_m"] / METRES_PER_TECU) == pytest.approx([60.5, 61.5])
    assert list(file.table["vertical_delay_m"] / METRES_PER_TECU) == pytest.approx([40.5, 41.5])
    assert file.remarks[-1] == f"columns ignored: {ignored}"


def test_uncalibrated_delays_of_pygnss_tec_are_said_to_be_so():
    remarks = parsed(PYGNSS.replace("stec_dcb_corrected", "offset").encode()).remarks
    assert any("still hold those of the hardware" in remark for remark in remarks)


def test_a_table_that_does_not_tell_its_station_is_refused():
    assert "without the column station" in error_of(GPS_TEC.replace("abcd0100.24o", "today"))
    assert "without the column station" in error_of(PYTECGG.replace("abcd_g", "g"))


def test_a_tec_suite_file_is_refused_with_what_to_give_instead():
    text = "# Satellite: G10\n# Site: abcd\n# Columns: tsn, hour, el, az, tec.l1l2, validity\n1440 12.0 35 330 5.2 0\n"
    assert "tec-suite" in error_of(text)
    assert "give the RINEX files instead" in error_of(text)


def test_bare_prns_are_of_the_system_that_their_row_names():
    assert list(SATELLITE_NAMES[parsed(SYSTEMS.encode()).table["satellite"]]) == ["G10", "R10", "E10", "J01", "C10"]
    assert "line 3, column gnss_type: 'Other' is not a system" in error_of(SYSTEMS.replace("Glonass", "Other"))


def test_an_empty_arc_column_joins_no_arcs():
    file = parsed(PYGNSS.replace("\n", ",\n").replace("vtec,", "vtec,arc").encode())
    assert "arc" not in file.table
    assert file.remarks[-1].endswith(", arc")


def test_joined_tables_must_have_their_columns_in_one_order():
    swapped = PYGNSS.replace("ipp_lat,ipp_lon", "ipp_lon,ipp_lat")
    assert "line 4 is a heading with other columns" in error_of(PYGNSS + swapped)
