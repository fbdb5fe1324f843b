"""A moving plume or front, to be added to measured delays."""

from typing import Literal

import numpy as np
from pydantic import Field

from iono_pipeline.columns import Array
from iono_pipeline.sbas.soundings import local_axes
from iono_pipeline.section import Section


class Feature(Section):
    """It crosses a centre again and again, so that it meets any few hours of data, and many geometries in a day."""

    shape: Literal["plume", "front"] = Field(
        "plume",
        title="Shape",
        description="The synthetic feature that is added to the measured delays: a plume is a round patch, and a "
        "front is a straight step.",
    )
    height_m: float = Field(
        6,
        ge=-100,
        le=100,
        title="Height",
        description="The vertical delay, in metres, that the synthetic feature adds at its peak. A negative one is "
        "a depletion.",
    )
    width_km: float = Field(
        300,
        ge=1,
        le=5000,
        title="Width",
        description="The width of the synthetic feature, in km: that of a plume at half its height, or that of a "
        "front's slope. A narrower one hides more easily between stations.",
    )
    speed_m_s: float = Field(
        150,
        ge=0,
        le=3000,
        title="Speed",
        description="How fast the synthetic feature moves along the ionospheric shell, in m/s.",
    )
    heading_deg: float = Field(
        180,
        ge=0,
        le=360,
        title="Heading",
        description="The direction in which the synthetic feature moves, in degrees clockwise from north.",
    )
    every_s: int = Field(
        14_400,
        ge=600,
        le=86_400,
        title="Time between passes",
        description="The synthetic feature crosses its centre point once in this many seconds, at the multiples of "
        "that in GPS time.",
    )
    offset_s: int = Field(
        0,
        ge=0,
        le=86_400,
        title="Delay of the passes",
        description="Every pass of the synthetic feature comes this much later, in seconds. Use it to place a pass "
        "within a short span of data.",
    )

    def vertical_delay_m(self, centre: Array, direction: Array, time_s: Array, shell_radius_km: float) -> Array:
        """`centre` and `direction` are unit vectors. Each pass grows in its first quarter and fades in its last."""
        elapsed_s = (time_s - self.offset_s + self.every_s / 2) % self.every_s - self.every_s / 2
        strength = np.sin(np.pi * np.clip(1 - 2 * np.abs(elapsed_s) / self.every_s, 0, 0.5)) ** 2
        (east, north), heading = local_axes(centre), np.radians(self.heading_deg)
        forward = east * np.sin(heading) + north * np.cos(heading)
        travelled = (self.speed_m_s * elapsed_s / 1e3 / shell_radius_km)[:, None]
        if self.shape == "plume":
            middle = centre * np.cos(travelled) + forward * np.sin(travelled)
            away_km = shell_radius_km * np.linalg.norm(direction - middle, axis=1)
            profile = 0.5 ** ((2 * away_km / self.width_km) ** 2)
        else:
            ahead_km = shell_radius_km * np.vecdot(direction, forward * np.cos(travelled) - centre * np.sin(travelled))
            profile = np.clip(0.5 - ahead_km / self.width_km, 0, 1)
        return self.height_m * strength * profile
