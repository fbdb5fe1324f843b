"""Settings of the supertruth stages."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from iono_pipeline.section import Section

ReceiverId = Annotated[str, StringConstraints(to_upper=True, min_length=1)]


class GeometrySettings(Section):
    elevation_mask_deg: float = Field(
        5,
        ge=0,
        le=80,
        title="Elevation mask",
        description="Samples of satellites below this elevation, in degrees, are left out of the delays and of "
        "every analysis. A higher mask loses noisy samples, and also the longest paths through a storm.",
    )
    shell_height_km: float = Field(
        350,
        ge=100,
        le=2000,
        title="Shell height",
        description="The height, in km, of the thin shell that stands for the ionosphere. It sets the pierce points "
        "and the conversion of slant to vertical delay.",
    )
    use_unhealthy: bool = Field(
        True,
        title="Use unhealthy satellites",
        description="With true, satellites that the navigation message marks as unhealthy are kept, as far as they "
        "pass the cycle slip tests. With false, their samples are left out.",
    )
    position_tolerance_m: float = Field(
        50,
        gt=0,
        title="Tolerance of header positions",
        description="The position in a RINEX header is replaced by a fix from the receiver's own code if the two "
        "are further apart than this, in metres.",
    )
    positions_m: dict[ReceiverId, tuple[float, float, float]] = Field(
        {},
        title="Receiver positions",
        description="Earth-centred, Earth-fixed positions in metres, which are used in place of those in the RINEX "
        'headers. For example, {"MOZR": [-191230, -4977667, 3970350]}.',
    )


class ArcSettings(Section):
    thin_to_s: int = Field(
        5,
        ge=1,
        le=30,
        title="Shortest sampling interval",
        description="Data that are sampled faster than this interval, in seconds, are checked for cycle slips and "
        "then thinned to it. A shorter one keeps more samples, and takes more time and space.",
    )
    max_gap_s: float = Field(
        30,
        ge=0,
        le=300,
        title="Longest gap in an arc",
        description="When a receiver skips whole epochs for longer than this, in seconds, its arcs (unbroken "
        "stretches of carrier tracking) end there.",
    )
    min_arc_s: float = Field(
        60,
        ge=0,
        le=900,
        title="Shortest arc",
        description="An arc (an unbroken stretch of carrier tracking) that is shorter than this, in seconds, is "
        "left out.",
    )
    slip_sigmas: float = Field(
        6,
        ge=2,
        le=50,
        title="Cycle slip threshold",
        description="A jump of the ionosphere-free carrier counts as a cycle slip, and ends the arc, when it "
        "exceeds this many sigmas of the noise around it. A lower value finds more slips, and cuts more sound arcs.",
    )
    slip_floor_m: float = Field(
        0.08,
        gt=0,
        le=5,
        title="Lowest cycle slip threshold",
        description="The least value, in metres, of the threshold at which a jump of the ionosphere-free carrier "
        "counts as a cycle slip. It keeps very quiet data from being cut at tiny jumps.",
    )
    slip_ceiling_m: float = Field(
        0.18,
        gt=0,
        le=50,
        title="Highest cycle slip threshold",
        description="The greatest value, in metres, of the threshold at which a jump of the ionosphere-free carrier "
        "counts as a cycle slip. It keeps slips from hiding in noisy data, and rises only for a satellite whose "
        "clock is noisy all day.",
    )
    slip_log_odds: float = Field(
        8,
        ge=1,
        le=100,
        title="Evidence for a whole-cycle slip",
        description="An arc ends where a slip of whole cycles explains the carriers and codes better than no slip "
        "does, by this natural logarithm of the odds. A lower value finds more slips, and cuts more sound arcs.",
    )
    max_bridge_s: float = Field(
        900,
        ge=0,
        le=1200,
        title="Longest bridged loss of L2",
        description="The longest loss of the second carrier, in seconds, through which the delay is followed on L1 "
        "or on a spare carrier. With 0, every such loss ends the arc.",
    )
    steep_mm_s: float = Field(
        10,
        gt=0,
        title="Steep change at a loss of lock",
        description="A loss of lock counts as steep if the slant delay was changing faster than this, in mm/s. "
        "Steep ones are listed, and can mark a maximum as only a lower limit.",
    )
    multipath_time_s: float = Field(
        300,
        gt=0,
        le=7200,
        title="Correlation time of multipath",
        description="How long code errors stay correlated, in seconds. A longer time gives each arc's level (its "
        "offset, taken from the code) a larger uncertainty.",
    )


class BiasSettings(Section):
    shell_height_km: float = Field(
        450,
        ge=100,
        le=2000,
        title="Shell height of the bias map",
        description="The shell height, in km, of the ionospheric map that is fitted to estimate receiver and "
        "satellite biases. The default is that of the IGS maps. It does not move the pierce points of the results.",
    )
    elevation_mask_deg: float = Field(
        15,
        ge=0,
        le=60,
        title="Elevation mask of the bias map",
        description="Samples below this elevation, in degrees, are not used to estimate receiver and satellite "
        "biases. They stay in the results.",
    )
    map_interval_s: int = Field(
        900,
        ge=60,
        le=3600,
        multiple_of=60,
        title="Interval of the bias map",
        description="The time, in seconds, between the ionospheric maps that are fitted to estimate receiver and "
        "satellite biases. It must be whole minutes. A shorter one follows faster changes, with fewer samples for "
        "each map.",
    )


class VotingSettings(Section):
    station_radius_m: float = Field(
        200,
        ge=0,
        le=5000,
        title="Size of a station",
        description="Receivers within this distance of one another, in metres, form one station, and vote on its "
        "delays.",
    )
    tolerance_m: float = Field(
        0.30,
        gt=0,
        title="Agreement on a delay",
        description="Receivers of one station agree on a sample when their slant delays differ by at most this, in "
        "metres. A receiver that disagrees is outvoted, and without agreement there is no sample.",
    )
    step_tolerance_m: float = Field(
        0.06,
        gt=0,
        title="Agreement on a change",
        description="Receivers of one station must agree to within this, in metres, on the change of delay from one "
        "epoch to the next, or the arc ends. A steep change is allowed more.",
    )
    combine: Literal["median", "mean"] = Field(
        "median",
        title="Combining receivers",
        description="Whether a station's delay is the median or the mean of its receivers, where three or more of "
        "them agree.",
    )
    keep_lone_samples: bool = Field(
        True,
        title="Keep samples of one receiver",
        description="With true, a sample that only one sound receiver of a station saw is kept. With false, a "
        "station of several receivers keeps only samples that two agree on, as in the published studies.",
    )
    transfer_levels: bool = Field(
        True,
        title="Share levels between receivers",
        description="With true, a short arc takes its level (its offset, taken from the code) from a better arc of "
        "another receiver at the station, if its own uncertainty explains the difference. With false, each arc "
        "keeps its own.",
    )
    stations: dict[ReceiverId, ReceiverId] = Field(
        {},
        title="Stations of receivers",
        description="The station that each listed receiver belongs to, in place of grouping receivers by distance. "
        'For example, {"ZAB2": "ZAB1"}.',
    )
