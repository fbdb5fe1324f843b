"""The GBAS threat space: slant gradient against elevation, speed and width, beside the published figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.gradients.findings import crossings_words
from iono_pipeline.analyses.gradients.methods import STATION_PAIR
from iono_pipeline.analyses.gradients.review import is_believed
from iono_pipeline.analyses.gradients.tables import FRONT
from iono_pipeline.analyses.review.reviewer import verdict_words
from iono_pipeline.analyses.review.verdict import CORROBORATED
from iono_pipeline.charts.chart import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, Axis, Chart, Mark, Series
from iono_pipeline.charts.links import link_notes, window_links
from iono_pipeline.gbas import envelope

_SLANT = Axis("Slant gradient (mm/km)")


def threat_space_charts(space: pd.DataFrame, product: xr.Dataset) -> Iterator[Chart]:
    yield _by_elevation(space, product.attrs["settings"]["envelope"])
    fronts = space[space["kind"] == FRONT]
    for column, name, label, published in (
        ("speed_m_s", "speed", "Speed of the front (m/s)", envelope.BRAZIL_SPEEDS_M_S),
        ("width_km", "width", "Width of the front (km)", envelope.BRAZIL_WIDTHS_KM),
    ):
        if len(fronts):
            top = envelope.BRAZIL_MM_KM
            box = Series(
                "Verified in Brazil",
                np.repeat(published, 2),
                np.array([0, top, top, 0]),
                colour=PINK,
                dash="dashdot",
                reference=True,
            )
            yield Chart(
                f"gradients-threat-{name}",
                f"Gradient threat space by {name}",
                Axis(label, limits=(0, 1.1 * np.nanmax([*published, *fronts[column]]))),
                _SLANT,
                [box, *_events(fronts, column)],
                caption=f"{crossings_words(product).capitalize()}.",
            )


def _by_elevation(space: pd.DataFrame, own_envelope: list[list[float]]) -> Chart:
    elevation_deg = np.arange(0.0, 91)
    conus_mm_km = envelope.envelope_mm_km(envelope.CONUS, elevation_deg)
    brazil_mm_km = np.full(2, envelope.BRAZIL_MM_KM)
    lines = [
        Series("CONUS envelope", elevation_deg, conus_mm_km, colour=BLACK, dash="dash", reference=True),
        Series("Largest in Brazil", elevation_deg[[0, -1]], brazil_mm_km, colour=PINK, dash="dashdot", reference=True),
    ]
    if own_envelope:
        own_mm_km = envelope.envelope_mm_km(own_envelope, elevation_deg)
        lines.append(Series("Your envelope", elevation_deg, own_mm_km, colour=GREEN, reference=True))
    return Chart(
        "gradients-threat-space",
        "Gradient threat space by elevation",
        Axis("Elevation (°)", limits=(0, 90)),
        _SLANT,
        [*lines, *_events(space, "elevation_deg")],
        caption="The steepest cases in each 10° of elevation. Two stations further apart than a front is wide read "
        "too low a gradient; the front's own comes from its rate and its speed.",
    )


def _events(space: pd.DataFrame, column: str) -> Iterator[Series]:
    believed, corroborated = is_believed(space), space["verdict"] == CORROBORATED
    pair = space["kind"] == STATION_PAIR
    kinds: list[tuple[str, pd.Series, Mark, str]] = [
        ("Between stations, corroborated", pair & corroborated, "points", BLUE),
        ("Between stations, unknown", pair & believed & ~corroborated, "rings", BLUE),
        ("Across a front", ~pair & believed, "triangles", ORANGE),
        ("Contradicted or doubtful", ~believed, "crosses", GREY),
    ]
    for name, wanted, mark, colour in kinds:
        if len(events := space[wanted]):
            others = events["other_station"].where(events["other_station"] != "", events["station"])
            links = window_links(
                events["station"],
                events["satellite"],
                events["time"],
                other_station=others,
                other_satellite=events["satellite"],
            )
            notes = [
                f"{note}, sigma {row.sigma_mm_km:.1f} mm/km; {verdict_words(row.verdict)}"
                for note, row in zip(link_notes(links), events.itertuples(), strict=True)
            ]
            x, y = events[column].to_numpy(float), events["slant_gradient_mm_km"].to_numpy(float)
            yield Series(name, x, y, mark=mark, colour=colour, notes=notes, tracks=links)
