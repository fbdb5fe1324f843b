from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.gnss import kepler
from iono_pipeline.gnss.code_biases import CodeBias, CodeBiases
from iono_pipeline.gnss.geometry import Geodetic, look_angles, obliquity, pierce_points, unit_vectors
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.simulation.constellation import make_ephemerides
from iono_pipeline.simulation.ionosphere import Ionosphere
from iono_pipeline.truth.bias_evidence import BiasEvidence, MapSamples, Track, gather_evidence
from iono_pipeline.truth.bias_products import BiasProduct, PublishedBiases, broadcast_biases
from iono_pipeline.truth.biases import Bias, BiasKey, keys_of, network_biases
from iono_pipeline.truth.plasmasphere import plasmasphere_path
from iono_pipeline.truth.settings import BiasSettings
from tests.support import rinex
from tests.support.plasmasphere import plain_plasmasphere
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


def evidence(site, receiver_ns, storm=0, satellites_ns=SATELLITES_NS, signals="C1W-C2W", plasmasphere_m=0, hours=24):
    times_s = DAY * 86_400 + 900.0 * np.arange(4 * hours)
    satellite, time_s = (grid.ravel() for grid in np.meshgrid(np.arange(1, 31), times_s))
    orbits = Orbits([RECORDS])
    look = look_angles(site.ecef_m(), orbits.states(orbits.choose(satellite, time_s), time_s)[:, :3])
    rows = look.elevation_deg > 15
    look, satellite, time_s = look.take(rows), satellite[rows], time_s[rows]
    delay_m = Ionosphere(SITES[0].place, (DAY + 0.8) * 86_400, storm).slant_delay_m(site, look, time_s)
    if plasmasphere_m:
        delay_m += plasmasphere_m * plain_plasmasphere(site, look, time_s[0], lambda apex: apex**-3.0 * (apex < 4.5))
    delay_m -= 0.4634 * (receiver_ns + satellites_ns[satellite - 1])
    samples = MapSamples(
        time_s,
        satellite - 1,
        satellite,
        delay_m,
        np.full(len(look), 0.1),
        obliquity(look.elevation_deg, 450),
        unit_vectors(*pierce_points(site, look, 450).arrays().values()),
        plasmasphere_path(site, look, time_s[0]),
    )
    tracks = tuple(Track(number, signals, None) for number in range(1, 31))
    return BiasEvidence(site.ecef_m(), tracks, samples, np.bincount(satellite - 1, minlength=30))


def calibrated(receivers, products, stations=None, **options):
    stations = stations or [[name] for name in receivers]
    return network_biases(receivers, stations, PublishedBiases(products, DAY), 900, **options)


def solved(receivers, products, stations=None, **options):
    return {key.id: bias for key, bias in calibrated(receivers, products, stations, **options).table.items()}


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
    found = calibrated(receivers, [BROADCAST], [list(receivers)]).table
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


@pytest.mark.parametrize("latitude_deg", [-8, 10, 40])
def test_a_plasmasphere_of_another_shape_and_size_is_not_taken_for_a_bias(latitude_deg):
    found = solved({"AAA1": evidence(Geodetic(latitude_deg, -70, 0), 7, plasmasphere_m=1.5)}, [BROADCAST])["AAA1"]
    assert found.bias_ns == pytest.approx(7, abs=0.8)
    assert abs(found.bias_ns - 7) < 2 * found.sigma_ns < 2


def test_a_short_span_has_a_larger_sigma_that_still_covers_its_error():
    day, hour = (solved({"AAA1": evidence(SITES[0].place, 7, hours=h)}, [BROADCAST])["AAA1"] for h in (24, 1))
    assert hour.sigma_ns > 2 * day.sigma_ns
    assert abs(hour.bias_ns - 7) < 2 * hour.sigma_ns


def published_receivers(**biases_ns):
    rows = [CodeBias(name, "G", "C1W", "C2W", -np.inf, np.inf, bias_ns, 0.05) for name, bias_ns in biases_ns.items()]
    return BiasProduct("ionex", "map.03i", CodeBiases.from_rows(rows))


@pytest.mark.parametrize("storm", [0, 3])
@pytest.mark.parametrize("published_ns", [6, 8])
def test_a_published_bias_that_is_as_near_as_products_are_to_each_other_stands(published_ns, storm):
    found = solved({"AAA1": evidence(SITES[0].place, 7, storm)}, [BROADCAST, published_receivers(AAA1=published_ns)])
    assert found["AAA1"] == Bias(published_ns, 0.05, "ionex", ("map.03i",))


@pytest.mark.parametrize("published_ns", [-40, 2, 12])
def test_a_contradicted_bias_is_replaced_by_what_would_be_estimated_without_it(published_ns):
    receivers = {"AAA1": evidence(SITES[0].place, 7)}
    found = calibrated(receivers, [BROADCAST, published_receivers(AAA1=published_ns)])
    (rejection,) = found.rejections
    replaced = found.table[rejection.key]
    assert (rejection.published.bias_ns, rejection.reason) == (published_ns, "contradicted")
    assert (replaced.source, replaced.files) == ("estimated (ionex rejected: contradicted)", ())
    assert replaced.bias_ns == pytest.approx(solved(receivers, [BROADCAST])["AAA1"].bias_ns, abs=0.05)


@pytest.mark.parametrize(("count", "rejected"), [(1, []), (2, ["AAA0", "AAA1"]), (3, ["AAA0"])])
def test_in_a_span_too_short_to_test_it_a_wrong_bias_is_shown_up_by_receivers_beside_it(count, rejected):
    """Of two that disagree, neither can be trusted."""
    one = evidence(SITES[0].place, 7, hours=1)
    one = replace(one, samples=one.samples.take(one.samples.obliquity < 1.3))
    receivers = {f"AAA{number}": one for number in range(count)}
    product = published_receivers(AAA0=13, AAA1=7, AAA2=7)
    found = calibrated(receivers, [BROADCAST, product], [list(receivers)])
    assert [rejection.key.id for rejection in found.rejections] == rejected


def test_a_receiver_whose_id_is_in_doubt_takes_no_published_bias_even_one_that_fits():
    products = [BROADCAST, published_receivers(AAA1=8)]
    found = solved({"AAA1": evidence(SITES[0].place, 7)}, products, unidentified={"AAA1"})["AAA1"]
    assert (found.bias_ns, found.source) == (pytest.approx(7, abs=0.5), "estimated (ionex rejected: id in doubt)")


@pytest.mark.parametrize(
    ("signals", "cross_correlating", "p1_c1_ns"),
    [("C1C-C2W", {"AAA1"}, 0), ("C1W-C2W", {"AAA1"}, 0), ("C1C-C2D", (), 0), ("C1C-C2W", {"AAA1/2"}, 1.25)],
)
def test_only_a_cross_correlating_instrument_takes_no_p1_c1(signals, cross_correlating, p1_c1_ns):
    satellites_ns = SATELLITES_NS - p1_c1_ns * (np.arange(30) == 4)
    receiver = evidence(SITES[0].place, 7, satellites_ns=satellites_ns, signals=signals)
    products = [BROADCAST, DCB, published_receivers(AAA1=7)]
    table = calibrated({"AAA1": receiver}, products, cross_correlating=cross_correlating).table
    satellite, own = (table[key] for key in keys_of("AAA1", receiver.tracks[4]))
    assert satellite.bias_ns == pytest.approx(satellites_ns[4])
    assert own.bias_ns == (7.5 if p1_c1_ns else 7)  # the DCB file has a P1-C1 bias for the receiver too


def test_cross_correlators_and_other_receivers_share_one_datum():
    receivers = {
        "AAA1": evidence(SITES[0].place, 2, signals="C1C-C2W"),
        "BBB1": evidence(SITES[1].place, 5),
    }
    found = calibrated(receivers, [], cross_correlating={"AAA1"}).table
    assert {key.signals for key in found if key.kind == "satellite"} == {"C1W-C2W"}
    own = [bias for key, bias in found.items() if key.kind == "receiver"]
    assert [bias.bias_ns for bias in own] == pytest.approx([2, 5], abs=0.5)
    assert max(bias.sigma_ns for bias in own) < 1


def test_a_published_p1_p2_bias_is_not_taken_for_codes_that_the_receiver_seldom_uses():
    one = evidence(SITES[0].place, 7)
    p1_c1_ns = (1.25 - 2) * (one.samples.satellite == 5)  # the satellite's and the receiver's
    samples = replace(one.samples, slant_delay_m=one.samples.slant_delay_m + 0.4634 * p1_c1_ns)
    tracks = tuple(replace(track, signals="C1C-C2W") if track.satellite == 5 else track for track in one.tracks)
    receivers = {"BBB1": replace(one, tracks=tracks, samples=samples)}
    table = calibrated(receivers, [BROADCAST, DCB, published_receivers(BBB1=7)]).table
    assert table[BiasKey("receiver", "BBB1", "G", "C1W-C2W")].bias_ns == 7
    assert table[BiasKey("receiver", "BBB1", "G", "C1C-C2W")].bias_ns == pytest.approx(9, abs=0.5)


def test_codes_that_are_used_only_below_the_maps_mask_still_get_a_bias(receiver):
    day = receiver.process()
    rare = (day.arcs.elevation_deg < 10) & (day.arcs.satellite == day.arcs.satellite[day.arcs.elevation_deg.argmin()])
    arcs = replace(
        day.arcs,
        arc=2 * day.arcs.arc + rare,
        signals=rare.astype(int),
        slant_delay_m=day.arcs.slant_delay_m - 0.4634 * 30 * rare,
    )
    day = replace(day, arcs=arcs, signal_names=("C1W-C2W", "C1C-C2W"))
    products = [broadcast_biases(receiver.ephemerides, DAY)]
    table = calibrated({"AAA1": gather_evidence(day, DAY, BiasSettings())}, products).table
    main, other = (table[BiasKey("receiver", "AAA1", "G", signals)] for signals in day.signal_names)
    assert abs(other.bias_ns - main.bias_ns - 30) < 2 * other.sigma_ns < 20
