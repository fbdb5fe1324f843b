"""Which stations an analysis used, and why it left out the others."""

from collections.abc import Sequence

import numpy as np

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.spatial import SpatialSettings, unusable
from iono_pipeline.section import Section
from iono_pipeline.truth.supertruth import Supertruth

USED = ""
_REASONS = {
    "samples_without_geometry": "it has no pierce points",
    "samples_with_poor_level": "its levels are less certain than max_sigma_m",
    "samples_with_poor_bias": "its biases are less certain than max_bias_sigma_m",
}
_NO_SAMPLE = "no sample of it lies at the epochs compared, outside the exclusions"


def participation(analysis: Analysis, sections: Sequence[Section], block: Block, partial: Partial) -> dict[str, str]:
    """For each station of a block, USED or the reason why nothing of it counted in the block's `partial`.

    A map that selects samples in its own way says so itself.
    """
    if partial.stations:
        return dict(partial.stations)
    if analysis.scope is Scope.STATION_DAY:
        return {truth.station: f"it lacks {analysis.needs}" if partial.is_empty else USED for truth in block.stations}
    limits = next((section for section in sections if isinstance(section, SpatialSettings)), None)
    if limits is None:
        return {}
    return {truth.station: spatial_reason(truth.samples, block, limits) for truth in block.stations}


def spatial_reason(samples: Supertruth, block: Block, limits: SpatialSettings) -> str:
    """USED, or why none of a station's samples in the block is within the `limits`."""
    usable = (samples.time_s >= block.start_s) & (samples.time_s < block.end_s)
    if not usable.any():
        return _NO_SAMPLE
    for tally, failing in unusable(samples, limits).items():
        usable &= ~failing
        if not np.any(usable):
            return _REASONS[tally]
    return USED
