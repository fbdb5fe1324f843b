"""Estimated biases against published ones."""

from benchmarks.real_data import DGAR, EQUATOR, EQUATOR_GPS_ORBITS, HERS
from benchmarks.reporting import print_table
from benchmarks.validation.stations import Runner

PUBLISHED_NS = {"HERS": 5.066, "HERT": 6.756}


def estimated_biases(run: Runner) -> list[dict[str, object]]:
    """HERS and HERT without the IONEX file, which is where their published biases are."""
    biases = run(path for path in HERS.iterdir() if path.name != "igsg0010.18i").table("biases").set_index("id")
    return [
        {"receiver": name, **biases.loc[name, ["signals", "source", "bias_ns", "sigma_ns"]], "published_ns": published}
        for name, published in PUBLISHED_NS.items()
    ]


def equatorial_biases(run: Runner) -> list[dict[str, object]]:
    """BELE and DGAR from broadcast group delays alone, against the CAS product."""
    inputs = [*EQUATOR.glob("BELE*"), DGAR, EQUATOR_GPS_ORBITS]
    own, cas = (run(paths).table("biases") for paths in (inputs, [*inputs, *EQUATOR.glob("CAS*")]))
    both = own.merge(cas, on=["id", "signals"], suffixes=("", "_cas")).set_index(["id", "signals"])
    return [
        {"receiver": name, "signals": signals, **both.loc[(name, signals), ["bias_ns", "sigma_ns", "bias_ns_cas"]]}
        for name, signals in (("BELE", "C1C-C2W"), ("DGAR", "C1W-C2W"))
    ]


def print_results(run: Runner) -> None:
    print_table("Estimated biases", estimated_biases(run))
    print_table("Estimated biases at the equator", equatorial_biases(run))
