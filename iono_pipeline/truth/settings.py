"""Settings of the supertruth stages."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from iono_pipeline.section import Section

ReceiverId = Annotated[str, StringConstraints(to_upper=True, min_length=1)]


class GeometrySettings(Section):
    elevation_mask_deg: float = Field(5, ge=0, le=80, description="Samples below this elevation are left out.")
    shell_height_km: float = Field(350, ge=100, le=2000, description="Height of the shell for pierce points.")
    use_unhealthy: bool = Field(
        True, description="Keep satellites that are marked unhealthy, as far as they pass the slip tests."
    )
    position_tolerance_m: float = Field(
        50, gt=0, description="A header position further than this from the receiver's own code fix is replaced."
    )
    positions_m: dict[ReceiverId, tuple[float, float, float]] = Field(
        {}, description="ECEF positions by receiver. They take the place of header positions."
    )


class ArcSettings(Section):
    thin_to_s: int = Field(5, ge=1, le=30, description="Faster data are checked for slips, then thinned to this.")
    max_gap_s: float = Field(
        30, ge=0, le=300, description="Longest step that an arc survives when the receiver skips whole epochs."
    )
    min_arc_s: float = Field(60, ge=0, le=900, description="Shorter arcs are left out.")
    slip_sigmas: float = Field(
        6, ge=2, le=50, description="A jump of the ionosphere-free carrier is a slip at this many local sigmas."
    )
    slip_floor_m: float = Field(0.08, gt=0, le=5, description="That threshold is never less than this.")
    slip_ceiling_m: float = Field(
        0.18, gt=0, le=50, description="Nor more than this, unless the satellite's clock is noisier all day."
    )
    slip_log_odds: float = Field(
        8, ge=1, le=100, description="Evidence at which a whole-cycle slip that fits all witnesses ends an arc."
    )
    max_bridge_s: float = Field(
        900, ge=0, le=1200, description="Longest loss of the second carrier that an arc is carried through; 0 for none."
    )
    steep_mm_s: float = Field(
        10, gt=0, description="An arc that ends during a faster change of delay is counted, and may be listed."
    )
    multipath_time_s: float = Field(300, gt=0, le=7200, description="Correlation time of code errors, for sigma_m.")


class BiasSettings(Section):
    shell_height_km: float = Field(450, ge=100, le=2000, description="Height of the map's shell, as in IGS maps.")
    elevation_mask_deg: float = Field(15, ge=0, le=60, description="Lowest samples that enter the map.")
    map_interval_s: int = Field(900, ge=60, le=3600, multiple_of=60, description="Time between maps.")


class VotingSettings(Section):
    station_radius_m: float = Field(200, ge=0, le=5000, description="Receivers this close form a station.")
    tolerance_m: float = Field(0.30, gt=0, description="Receivers agree when their delays differ by at most this.")
    step_tolerance_m: float = Field(
        0.06, gt=0, description="A receiver carries a track on only if its step is this close to another's."
    )
    combine: Literal["median", "mean"] = Field("median", description="What three or more that agree give.")
    keep_lone_samples: bool = Field(
        True, description="Keep what one sound receiver alone saw. False gives the papers' truth of voted samples only."
    )
    transfer_levels: bool = Field(
        True, description="Let a short arc take its level from a better one when its own sigma explains the offset."
    )
    stations: dict[ReceiverId, ReceiverId] = Field(
        {}, description="The station of each listed receiver, in place of grouping by distance."
    )
