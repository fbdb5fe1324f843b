"""The signals in use for each sample of a receiver, and their combinations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.sampling import Epochs
from iono_pipeline.gnss.signals import L1_HZ, LIGHT_M_S, delay_scale


@dataclass(frozen=True, eq=False)
class Measurements(Columns):
    """Two codes and up to three carriers, all in metres, sorted by satellite and time.

    Only the first carrier is always there. The third is a spare: on a third frequency if there is one, and otherwise
    another signal on the second. `signals` numbers the pair of codes, `first_code` the first of them, each `_signal` a
    carrier, and `source` the file. `time_s` is the regular epoch that the receiver's own `tag_s` stands for.
    """

    time_s: Array
    tag_s: Array
    satellite: Array
    source: Array
    signals: Array
    first_code: Array
    first_signal: Array
    second_signal: Array
    third_signal: Array
    first_flags: Array
    second_flags: Array
    third_flags: Array
    first_hz: Array
    second_hz: Array
    third_hz: Array
    first_code_m: Array
    second_code_m: Array
    first_carrier_m: Array
    second_carrier_m: Array
    third_carrier_m: Array

    @cached_property
    def epochs(self) -> Epochs:
        return Epochs.of(self.time_s)

    @property
    def flags(self) -> Array:
        """Those of the first two carriers together."""
        return self.first_flags | self.second_flags

    @property
    def paired(self) -> Array:
        return ~np.isnan(self.second_carrier_m)

    @property
    def first_scale(self) -> Array:
        """Metres of delay at GPS L1 for each metre on the first frequency."""
        return (self.first_hz / L1_HZ) ** 2

    @property
    def code_delay_m(self) -> Array:
        return (self.second_code_m - self.first_code_m) * delay_scale(self.first_hz, self.second_hz)

    @property
    def carrier_delay_m(self) -> Array:
        return (self.first_carrier_m - self.second_carrier_m) * delay_scale(self.first_hz, self.second_hz)

    @property
    def third_delay_m(self) -> Array:
        """The carrier delay from the first and the third carrier."""
        return (self.first_carrier_m - self.third_carrier_m) * delay_scale(self.first_hz, self.third_hz)

    def ionosphere_free(self, first_m: Array, second_m: Array) -> Array:
        return first_m + (first_m - second_m) / ((self.first_hz / self.second_hz) ** 2 - 1)

    @property
    def wide_lane_m(self) -> Array:
        """The wide lane's wavelength."""
        return LIGHT_M_S / (self.first_hz - self.second_hz)

    @property
    def wide_lane_cycles(self) -> Array:
        """The Melbourne-Wübbena combination: wide-lane carrier less narrow-lane code."""
        f1, f2 = self.first_hz, self.second_hz
        code_m = (f1 * self.first_code_m + f2 * self.second_code_m) / (f1 + f2)
        return (f1 * (self.first_carrier_m - code_m) - f2 * (self.second_carrier_m - code_m)) / LIGHT_M_S
