"""Where arcs end. Only quantities that the ionosphere does not move can convict a step of being a slip."""

from dataclasses import dataclass

from iono_pipeline.columns import Array
from iono_pipeline.truth.measurements import Measurements
from iono_pipeline.truth.settings import ArcSettings
from iono_pipeline.truth.sky import Sky
from iono_pipeline.truth.slips.carrier import CarrierTest, cut_carrier_jumps
from iono_pipeline.truth.slips.code import clock_jumps_m, cut_code_disagreements, cut_wide_lane_slips
from iono_pipeline.truth.slips.steps import Steps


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


def find_slips(data: Measurements, sky: Sky, settings: ArcSettings) -> Slips:
    """Test the step into each sample."""
    steps = Steps(data, settings.max_gap_s)
    carrier = cut_carrier_jumps(steps, sky, settings)
    delay = steps.delay_jumps()
    wide_lane = data.wide_lane_cycles
    jumps_m = clock_jumps_m(steps, wide_lane * data.wide_lane_m)
    wide_lane -= jumps_m / data.wide_lane_m
    cut_wide_lane_slips(steps, wide_lane, carrier.jumps, delay, sky, settings.slip_log_odds)
    divergence_m = (data.first_code_m - data.first_carrier_m + jumps_m) / 2 * data.first_scale
    cut_code_disagreements(steps, delay, divergence_m)
    return Slips(steps, carrier, jumps_m, divergence_m)
