"""The satellites' code biases: how C/A and cross-correlating receivers show them, and the files that publish them."""

from dataclasses import replace
from datetime import date

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss import kepler
from iono_pipeline.gnss.broadcast import Ephemerides
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.signals import L1_HZ, L2_HZ, LIGHT_M_S, SATELLITE_NAMES
from iono_pipeline.simulation.constellation import SATELLITES

CROSS_CORRELATOR = "ROGUE SNR-8000"
_P1_C1_SIGMA_NS = 1.3


def draw_p1_c1_ns(rng: np.random.Generator) -> Array:
    """The bias of P1 less that of C/A, for PRN 1 onward. They sum to zero, as published ones do."""
    bias_ns = rng.normal(0, _P1_C1_SIGMA_NS, SATELLITES)
    return np.round(bias_ns - bias_ns.mean(), 3)


def p1_p2_ns(ephemerides: Ephemerides) -> Array:
    """The bias of P1 less that of P2, for PRN 1 onward, from the group delays. They too sum to zero."""
    _, firsts = np.unique(ephemerides.satellite, return_index=True)
    bias_ns = 1e9 * (1 - (L1_HZ / L2_HZ) ** 2) * ephemerides.parameters[firsts, kepler.GROUP_DELAY]
    return bias_ns - bias_ns.mean()


def with_ca_code(table: Observations, p1_c1_ns: Array, cross_correlating: bool) -> Observations:
    """The table with C1 in place of P1. A cross-correlating receiver also logs C1 + (P2 - P1) in place of P2."""
    values = table.values.copy()
    for code in ("C1W", "C2W") if cross_correlating else ("C1W",):
        values[:, table.codes.index(code)] -= 1e-9 * LIGHT_M_S * p1_c1_ns[table.satellite - 1]
    return replace(table, codes=tuple("C1C" if code == "C1W" else code for code in table.codes), values=values)


def dcb_text(signals: str, bias_ns: Array, month: date) -> bytes:
    """A monthly file in CODE's layout. `signals` is P1-C1 or P1-P2."""
    lines = [
        f"SIMULATED {signals} DCB SOLUTION, YEAR {month.year}, MONTH {month.month:02d}",
        "-" * 80,
        "",
        f"DIFFERENTIAL ({signals}) CODE BIASES FOR SATELLITES AND RECEIVERS:",
        "",
        "PRN / STATION NAME        VALUE (NS)  RMS (NS)",
        "***   ****************    *****.***   *****.***",
        *(f"{SATELLITE_NAMES[prn]:26}{value:9.3f}{0.01:12.3f}" for prn, value in enumerate(bias_ns, 1)),
    ]
    return "".join(f"{line}\n" for line in lines).encode()
