from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.gnss import kepler
from iono_pipeline.gnss.geometry import Geodetic, look_angles, obliquity, pierce_points, unit_vectors
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.simulation.constellation import make_ephemerides
from iono_pipeline.simulation.ionosphere import Ionosphere
from iono_pipeline.truth.bias_evidence import BiasEvidence, MapSamples, Track
from iono_pipeline.truth.bias_products import BiasProduct, PublishedBiases, broadcast_biases
from iono_pipeline.truth.biases import BiasKey, network_biases
from tests.support import rinex
from tests.support.storms import SITES, parsed

DAY = 8698
RECORDS = make_ephemerides(DAY, DAY, np.random.default_rng(0))
BROADCAST = broadcast_biases(RECORDS, DAY)
SINEX, DCB, IONEX = (
    BiasProduct(source, source, parsed(text.encode()).biases)
    for source, text in (("bias-sinex", rinex.SINEX), ("dcb", rinex.DCB), ("ionex", rinex.IONEX))
)
SATELLITES_NS = BROADCAST.biases.bias_ns


@pytest.mark.parametrize(
    ("products", "owner", "signals", "bias_ns", "sources", "exact"),
    [
        ([IONEX, DCB], "G05", "C1C-C2W", -2.5 - 1.25, ("dcb", "ionex"), True),
        ([IONEX], "G05", "C1C-C2W", -2.5, ("ionex",), False),
        ([BROADCAST, IONEX, SINEX], "G05", "C1W-C2W", -2, ("bias-sinex",), True),
        ([BROADCAST, DCB], "G05", "C1C-C2W", SATELLITES_NS[4] - 1.25, ("dcb", "broadcast"), True),
        ([BROADCAST, IONEX], "G05", "C1C-C2W", -2.5, ("ionex",), False),
        ([SINEX], "G06", "C1C-C2W", -3.5, ("bias-sinex",), True),
        ([SINEX], "AAA1", "C1W-C2W", 3.25, ("bias-sinex",), True),
    ],
)
def test_products_are_chained_to_the_signals_really_used(products, owner, signals, bias_ns, sources, exact):
    found = PublishedBiases(products, DAY).find(owner, "G", signals)
    assert (found.bias_ns, found.sources, found.exact) == (pytest.approx(bias_ns), sources, exact)


def test_a_product_of_other_days_or_bands_is_not_used():
    assert PublishedBiases([IONEX, DCB], DAY + 5).find("G05", "G", "C1W-C2W") is None
    assert PublishedBiases([IONEX, DCB], DAY).find("G05", "G", "C1C-C5X") is None


def test_broadcast_delays_have_the_sign_of_p1_minus_p2_and_sum_to_zero():
    delays_ns = RECORDS.parameters[:30, kepler.GROUP_DELAY] * 1e9
    np.testing.assert_allclose(SATELLITES_NS, (1 - (77 / 60) ** 2) * (delays_ns - delays_ns.mean()), atol=1e-9)


def evidence(site, receiver_ns, storm=0, satellites_ns=SATELLITES_NS, signals="C1W-C2W"):
    satellite, time_s = (grid.ravel() for grid in np.meshgrid(np.arange(1, 31), DAY * 86_400 + 900.0 * np.arange(96)))
    orbits = Orbits([RECORDS])
    look = look_angles(site.ecef_m(), orbits.states(orbits.choose(satellite, time_s), time_s)[:, :3])
    rows = look.elevation_deg > 15
    look, satellite, time_s = look.take(rows), satellite[rows], time_s[rows]
    delay_m = Ionosphere(SITES[0].place, (DAY + 0.8) * 86_400, storm).slant_delay_m(site, look, time_s)
    delay_m -= 0.4634 * (receiver_ns + satellites_ns[satellite - 1])
    direction = unit_vectors(*pierce_points(site, look, 450).arrays().values())
    samples = MapSamples(
        time_s, satellite - 1, delay_m, np.full(len(look), 0.1), obliquity(look.elevation_deg, 450), direction
    )
    return BiasEvidence(site.ecef_m(), tuple(Track(number, signals, None) for number in range(1, 31)), samples)


def solved(receivers, products, stations=None):
    found = network_biases(receivers, stations or [[name] for name in receivers], PublishedBiases(products, DAY), 900)
    return {key.id: bias for key, bias in found.items()}


@pytest.mark.parametrize("storm", [0, 3])
def test_a_receivers_bias_is_found_and_storm_hours_do_not_drag_it(storm):
    found = solved({"AAA1": evidence(SITES[0].place, 7.0, storm)}, [BROADCAST])
    assert (found["AAA1"].bias_ns, found["AAA1"].source) == (pytest.approx(7, abs=0.5), "estimated")
    assert found["G09"].source == "broadcast"


def test_with_no_product_a_network_estimates_all_with_satellites_summing_to_zero():
    places = [Geodetic(35 + 4 * (i % 4), -110 + 6 * (i // 4), 0) for i in range(16)]
    found = solved({f"R{i:03}": evidence(place, i - 5) for i, place in enumerate(places)}, [])
    satellites_ns = np.array([found[f"G{prn:02}"].bias_ns for prn in range(1, 31)])
    assert satellites_ns.sum() == pytest.approx(0, abs=1e-6)
    assert satellites_ns == pytest.approx(SATELLITES_NS, abs=0.5)
    assert [found[f"R{i:03}"].bias_ns for i in range(16)] == pytest.approx(np.arange(16) - 5, abs=0.5)


def test_colocated_receivers_measure_the_bias_between_p1_and_c1_directly():
    p1_c1_ns = np.random.default_rng(0).normal(0, 1.2, 30)
    p1_c1_ns -= p1_c1_ns.mean()
    receivers = {
        "AAA1": evidence(SITES[0].place, 2, storm=3),
        "AAA2": evidence(SITES[0].place, 5, storm=3, satellites_ns=SATELLITES_NS - p1_c1_ns, signals="C1C-C2W"),
    }
    found = network_biases(receivers, [list(receivers)], PublishedBiases([BROADCAST], DAY), 900)
    key = BiasKey("satellite", "", "G", "C1C-C2W")
    estimated_ns = [found[replace(key, id=f"G{prn:02}")].bias_ns for prn in range(1, 31)]
    assert estimated_ns == pytest.approx(SATELLITES_NS - p1_c1_ns, abs=0.3)


def test_a_plainly_wrong_broadcast_delay_is_estimated_and_the_others_stand():
    found = solved(
        {"AAA1": evidence(SITES[0].place, 7, satellites_ns=SATELLITES_NS + 5 * (np.arange(30) == 13))}, [BROADCAST]
    )
    assert [name for name, bias in found.items() if bias.source == "broadcast+estimated"] == ["G14"]
    assert found["G14"].bias_ns - found["G01"].bias_ns == pytest.approx(
        SATELLITES_NS[13] + 5 - SATELLITES_NS[0], abs=0.5
    )


def test_a_receiver_without_usable_samples_gets_a_huge_sigma():
    blind = evidence(SITES[0].place, 7)
    assert solved({"AAA1": replace(blind, samples=blind.samples.take(slice(0)))}, [BROADCAST])["AAA1"].sigma_ns > 50
