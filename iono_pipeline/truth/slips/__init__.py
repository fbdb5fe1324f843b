"""Where arcs end. Only quantities that the ionosphere does not move can convict a step of being a slip."""

from dataclasses import dataclass

from iono_pipeline.columns import Array
from iono_pipeline.truth.settings import ArcSettings
from iono_pipeline.truth.sky import Sky
from iono_pipeline.truth.slips.carrier import cut_carrier_jumps
from iono_pipeline.truth.slips.code import clock_jumps_m, cut_code_disagreements, cut_wide_lane_slips
from iono_pipeline.truth.slips.steps import Steps
from iono_pipeline.truth.tracks import Measurements


@dataclass(frozen=True, eq=False)
class Slips:
    """A `Cut` for each sample, and the sum so far of the receiver's clock jumps between code and carrier."""

    cut: Array
    clock_jumps_m: Array


def find_slips(data: Measurements, sky: Sky, settings: ArcSettings) -> Slips:
    """Test the step into each sample."""
    steps = Steps(data, settings.max_gap_s)
    carrier = cut_carrier_jumps(steps, sky, settings)
    delay = steps.delay_jumps()
    wide_lane = data.wide_lane_cycles
    jumps_m = clock_jumps_m(steps, wide_lane * data.wide_lane_m)
    cut_wide_lane_slips(steps, wide_lane - jumps_m / data.wide_lane_m, carrier, delay, sky, settings.slip_log_odds)
    cut_code_disagreements(steps, delay)
    return Slips(steps.cut, jumps_m)
