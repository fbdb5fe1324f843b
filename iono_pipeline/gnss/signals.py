"""Satellites, carrier frequencies, and the scale from a pair of signals to delay at GPS L1."""

import numpy as np

from iono_pipeline.columns import Array

LIGHT_M_S = 299_792_458.0
L1_HZ = 1575.42e6
L2_HZ = 1227.60e6
METRES_PER_TECU = 0.162372
TYPICAL_RANGE_M = 2.3e7

# A satellite is the number 100 * (position of its system letter here) + PRN. Stores depend on this order.
SYSTEMS = "GRECJSI"
SATELLITE_LIMIT = 100 * len(SYSTEMS)
SATELLITE_NAMES = np.array([f"{system}{prn:02d}" for system in SYSTEMS for prn in range(100)], dtype=object)

# Bands are numbered as in RINEX 3.04: (centre frequency, spacing of GLONASS channels), both in MHz.
_BANDS_MHZ: dict[str, dict[str, tuple[float, float]]] = {
    "G": {"1": (1575.42, 0), "2": (1227.60, 0), "5": (1176.45, 0)},
    "J": {"1": (1575.42, 0), "2": (1227.60, 0), "5": (1176.45, 0)},
    "R": {"1": (1602.0, 0.5625), "2": (1246.0, 0.4375)},
    "E": {"1": (1575.42, 0), "5": (1176.45, 0), "7": (1207.14, 0)},
    "C": {"2": (1561.098, 0), "6": (1268.52, 0), "7": (1207.14, 0), "1": (1575.42, 0), "5": (1176.45, 0)},
}
# Pairs of bands, the best first.
BAND_PAIRS = {"G": ("12", "15"), "J": ("12", "15"), "R": ("12",), "E": ("15", "17"), "C": ("26", "27", "15")}


def satellite_number(name: str) -> int:
    """The number of `G05`, `G 5` or, with the blank letter of old GPS files, ` 5`."""
    name = name.strip().upper()
    system, prn = (name[0], int(name[1:])) if name[:1].isalpha() else ("G", int(name))
    if system not in SYSTEMS or not 0 < prn < 100:
        raise ValueError(f"'{name}' is not a satellite")
    return 100 * SYSTEMS.index(system) + prn


def system_of(satellite: int) -> str:
    return SYSTEMS[satellite // 100]


def frequency_hz(system: str, band: str, channel: float = 0) -> float:
    centre, spacing = _BANDS_MHZ[system][band]
    return (centre + spacing * channel) * 1e6


def delay_scale(first_hz: Array | float, second_hz: Array | float) -> Array | float:
    """Metres of delay at GPS L1 for each metre of (second code - first code). It is 1/(g - 1) for L1 and L2."""
    return 1 / ((L1_HZ / second_hz) ** 2 - (L1_HZ / first_hz) ** 2)
