"""Where arcs end. Only quantities that the ionosphere does not move can convict a step of being a slip."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.settings import ArcSettings
from iono_pipeline.truth.sky import Sky
from iono_pipeline.truth.slips.carrier import CarrierTest, cut_carrier_jumps
from iono_pipeline.truth.slips.code import clock_jumps_m, cut_code_disagreements, cut_wide_lane_slips
from iono_pipeline.truth.slips.steps import UNFLAGGED_SLIPS, Steps


@dataclass(frozen=True, eq=False)
class Slips:
    """The tested steps, and the sum so far of the receiver's clock jumps between code and carrier.

    `divergence_m` is half of code less carrier on the first frequency, as delay at GPS L1, without those jumps.
    """

    steps: Steps
    carrier: CarrierTest
    clock_jumps_m: Array
    divergence_m: Array

    @property
    def cut(self) -> Array:
        """A `Cut` for each sample."""
        return self.steps.cut

    @cached_property
    def unflagged(self) -> Array:
        """Where the tests found a slip that the receiver did not announce."""
        return reduce(np.logical_or, [self.cut == reason for reason in UNFLAGGED_SLIPS])


def find_slips(data: Measurements, sky: Sky, settings: ArcSettings) -> Slips:
    """Test the step into each sample."""
    steps = Steps(data, settings.max_gap_s)
    carrier = cut_carrier_jumps(steps, sky, settings)
    delay = steps.delay_jumps()
    wide_lane, wavelength_m = data.wide_lane_cycles, data.wide_lane_m
    jumps_m = clock_jumps_m(steps, wide_lane * wavelength_m)
    wide_lane -= jumps_m / wavelength_m
    cut_wide_lane_slips(steps, wide_lane, carrier.jumps, delay, sky, settings.slip_log_odds)
    divergence_m = (data.first_code_m - data.first_carrier_m + jumps_m) / 2 * data.first_scale
    cut_code_disagreements(steps, delay, divergence_m)
    return Slips(steps, carrier, jumps_m, divergence_m)
