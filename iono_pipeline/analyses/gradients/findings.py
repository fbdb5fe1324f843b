"""What the gradients come to: the lines of the summary, and the rows of the threat model."""

from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.claims import Claim, Quantity, Reference
from iono_pipeline.analyses.core.listing import as_table
from iono_pipeline.analyses.gradients.front_lists import QUOTABLE_SHARE, sure_speeds_m_s
from iono_pipeline.analyses.gradients.fronts import MEASURED, NO_SPEED, TOO_FEW
from iono_pipeline.analyses.gradients.methods import CHANGE, SIGMA_VIG, STATION_PAIR, TIME_STEP
from iono_pipeline.analyses.gradients.review import is_believed
from iono_pipeline.analyses.gradients.tables import (
    FRONT,
    events_table,
    fronts_table,
    gradients_table,
    poor_stations_table,
    threat_space_table,
)
from iono_pipeline.analyses.review.reviewer import verdict_words
from iono_pipeline.analyses.review.verdict import CONTRADICTED
from iono_pipeline.gbas import envelope
from iono_pipeline.gnss.time import iso_time

_OUTDATED = "these gradients still hold the stations' calibration errors; run the event again"
_LEAST_SAMPLES = 1000
_NAMED_STATIONS = 5
_SIGMA_VIG = Reference(envelope.SIGMA_VIG_MM_KM, envelope.SIGMA_VIG_SOURCE, observed=True)
_SPEED = Reference(max(envelope.BRAZIL_SPEEDS_M_S), envelope.BRAZIL_SOURCE, observed=True)
_PAIRS, _FRONTS = "gradients between stations", "fronts"
QUANTITIES = (
    Quantity(
        "slant_gradient_max", "mm/km", title="Steepest slant gradient between stations", topic=_PAIRS, headline=True
    ),
    Quantity("slant_gradient_of_envelope", "%", title="Slant gradient as a share of the GBAS envelope", topic=_PAIRS),
    Quantity("sigma_vig", "mm/km", title="Sigma of the vertical gradient (sigma_vig)", topic=_PAIRS, headline=True),
    Quantity("front_gradient_max", "mm/km", title="Steepest slant gradient of a front", topic=_FRONTS, headline=True),
    Quantity("front_speed_max", "m/s", title="Speed of the fastest front", topic=_FRONTS, headline=True),
)


def claims(product: xr.Dataset) -> list[Claim]:
    blank = [
        Claim("slant_gradient_max", "mm/km"),
        Claim("slant_gradient_of_envelope", "%"),
        Claim("sigma_vig", "mm/km", reference=_SIGMA_VIG),
        Claim("front_gradient_max", "mm/km"),
        Claim("front_speed_max", "m/s", reference=_SPEED),
    ]
    if _is_outdated(product):
        return [replace(claim, note=_OUTDATED) for claim in blank]
    space = _believed(product)
    return [
        _steepest(blank[0], product, space[space["kind"] == STATION_PAIR], _why_no_pairs(product)),
        _nearest_to_envelope(blank[1], product, space),
        _sigma_vig(blank[2], product),
        _steepest(blank[3], product, space[space["kind"] == FRONT], crossings_words(product)),
        _fastest(blank[4], product),
    ]


def headline(product: xr.Dataset) -> list[str]:
    if _is_outdated(product):
        return [_OUTDATED]
    table, space, events = gradients_table(product).set_index("method"), _believed(product), events_table(product)
    pairs, fronts = space[space["kind"] == STATION_PAIR], space[space["kind"] == FRONT]
    anomalies = events[events["anomaly"]]
    lines = [_why_no_pairs(product)]
    if len(pairs):
        row = pairs.iloc[0]
        line = f"the largest slant gradient between stations is {_size(product, row)} ({_where(row)})"
        if row.anomaly:
            line += f"; an anomaly, {verdict_words(row.verdict)}"
        elif len(anomalies):
            line += "; it is no anomaly, but the table worst-gradients lists some"
        elif not _why_a_lower_limit(product, row):
            line += "; none is an anomaly"
        lines = [line]
        if limit := _why_a_lower_limit(product, row):
            lines.append(f"that is only a lower limit, because {limit}")
        if doubted := _larger_but_doubted(product, row):
            lines.append(doubted)
    if len(anomalies) and (anomalies["method"] == CHANGE).all():
        row = anomalies.iloc[0]
        lines.append(f"a gradient changed by {row.gradient_mm_km:.0f} mm/km, which is an anomaly ({_where(row)})")
    if not pd.isna(sigma_mm_km := _sigma_vig(Claim("sigma_vig", "mm/km"), product).value):
        lines.append(f"the vertical gradients between stations are overbounded by a sigma of {sigma_mm_km:.1f} mm/km")
    if len(fronts):
        row = fronts.iloc[0]
        lines.append(
            f"the steepest front has {_size(product, row)} of slant gradient, and moves at {row.speed_m_s:.0f} m/s, "
            f"sigma {row.speed_sigma_m_s:.0f} ({_where(row)}); {verdict_words(row.verdict)}"
        )
    if len(space) and any(product.attrs["tallies"].get(name) for name in (TOO_FEW, NO_SPEED)):
        lines.append(crossings_words(product))
    if TIME_STEP in table.index:
        lines.append(
            "apparent gradients along single tracks, which mix in the ionosphere's motion, are 95% within "
            f"{table.loc[TIME_STEP, 'p95_mm_km']:.1f} mm/km"
        )
    if len(poor := poor_stations_table(product).sort_values("poor_samples", ascending=False, kind="stable")):
        shares = [f"{row.station} {row.poor_samples / row.samples:.0%}" for row in poor[:_NAMED_STATIONS].itertuples()]
        lines.append(f"left out of the gradients' statistics as poor: {', '.join(shares)} (table poor-stations)")
    return lines


def _size(product: xr.Dataset, row: pd.Series) -> str:
    size = f"{row.slant_gradient_mm_km:.1f} mm/km"
    return f"at least {size}" if _why_a_lower_limit(product, row) else size


def crossings_words(product: xr.Dataset) -> str:
    """How many steep crossings gave a front, and why the others did not."""
    measured, too_few, no_speed = (product.attrs["tallies"].get(name, 0) for name in (MEASURED, TOO_FEW, NO_SPEED))
    if not measured + too_few + no_speed:
        return f"no vertical rate reached {product.attrs['settings']['front_rate_mm_s']:g} mm/s"
    if not measured + no_speed:
        return f"no steep change was seen alike at three nearby stations, of {too_few:,} candidates"
    if not too_few + no_speed:
        return f"all {measured:,} steep crossings were measured"
    return (
        f"{too_few + no_speed:,} of {measured + too_few + no_speed:,} steep crossings could not be measured, "
        f"{too_few:,} for lack of three stations that saw them alike"
    )


def _is_outdated(product: xr.Dataset) -> bool:
    return bool(product.attrs["algorithm_version"] < 2)


def _believed(product: xr.Dataset) -> pd.DataFrame:
    space = threat_space_table(product)
    return space[is_believed(space)]


def _why_no_pairs(product: xr.Dataset) -> str:
    tallies = product.attrs["tallies"]
    if tallies.get("station_pairs_of_poor_stations"):
        return "every pair of stations had a poor one, and none showed an anomaly"
    if tallies.get("station_pairs_too_uncertain") or tallies.get("station_pairs_too_close"):
        return "the only pairs of stations are too close together to measure an ordinary gradient, and show no anomaly"
    return f"no two stations within {product.attrs['settings']['max_baseline_km']:g} km gave a gradient"


def _where(row: Any) -> str:
    stations = f"{row.station} and {row.other_station}" if getattr(row, "other_station", "") else row.station
    return f"{stations} {row.satellite} at {row.time}, {row.elevation_deg:.0f}° high"


def _envelope_source(product: xr.Dataset) -> str:
    return "the setting gradients.envelope" if product.attrs["settings"]["envelope"] else envelope.CONUS_SOURCE


def _steepest(claim: Claim, product: xr.Dataset, space: pd.DataFrame, why_none: str) -> Claim:
    if space.empty:
        return replace(claim, note=why_none)
    row = space.iloc[0]
    notes = [_where(row), f"sigma {row.sigma_mm_km:.1f} mm/km"]
    caveats: tuple[str, ...] = ()
    if row.kind == FRONT:
        notes += [f"moving at {row.speed_m_s:.0f} ± {row.speed_sigma_m_s:.0f} m/s", crossings_words(product)]
    elif doubted := _larger_but_doubted(product, row):
        notes.append(doubted)
        caveats = (doubted.partition(" (")[0],)
    if limit := _why_a_lower_limit(product, row):
        notes.append(f"only a lower limit, because {limit}")
    reference = Reference(row.envelope_mm_km, f"{_envelope_source(product)}, at that elevation")
    return replace(
        claim,
        value=row.slant_gradient_mm_km,
        evidence=row.verdict,
        reference=reference,
        note="; ".join(notes),
        is_lower_limit=bool(limit),
        origin=_where(row),
        caveats=caveats,
    )


def _why_a_lower_limit(product: xr.Dataset, row: pd.Series) -> str:
    """Empty if nothing suggests that a steeper gradient went unseen."""
    for lost in as_table(product, "lost")[:1].itertuples():
        if lost.hidden_mm_km >= row.slant_gradient_mm_km:
            delay = "its delay" if lost.lost_by == lost.station else f"the delay at {lost.station}"
            return (
                f"{lost.lost_by} lost {lost.satellite} while {delay} changed by "
                f"{lost.change_m:.1f} m, from {iso_time(lost.time_s)}"
            )
    if not (row.is_lower_limit and row.anomaly):
        return ""
    if row.narrow_front:
        return f"its front is narrower than the baseline of {row.baseline_km:.0f} km"
    return "the sampling missed its peak" if row.kind == FRONT else "an arc ends at its peak"


def _larger_but_doubted(product: xr.Dataset, quoted: pd.Series) -> str:
    """The largest gradient between stations, if it was not believed and so is not the `quoted` one."""
    row = threat_space_table(product).query("kind == 'station_pair'").iloc[0]
    if row.slant_gradient_mm_km <= quoted.slant_gradient_mm_km:
        return ""
    why = "contradicted" if row.verdict == CONTRADICTED else "doubtful and not corroborated"
    return f"a gradient of {row.slant_gradient_mm_km:.0f} mm/km is left out as {why} ({_where(row)})"


def _nearest_to_envelope(claim: Claim, product: xr.Dataset, space: pd.DataFrame) -> Claim:
    """The envelope depends on elevation, so the steepest gradient need not be the one that leaves it."""
    claim = replace(claim, reference=Reference(100, _envelope_source(product)))
    if space.empty:
        return replace(claim, note=_why_no_pairs(product))
    percent = 100 * space["slant_gradient_mm_km"] / space["envelope_mm_km"]
    row = space.loc[percent.idxmax()]
    seen = "across a front" if row.kind == FRONT else "between stations"
    note = f"{row.slant_gradient_mm_km:.1f} mm/km {seen}, where it allows {row.envelope_mm_km:.0f}; {_where(row)}"
    if limit := _why_a_lower_limit(product, row):
        note += f"; only a lower limit, because {limit}"
    value = round(percent.max(), 1)
    return replace(claim, value=value, evidence=row.verdict, note=note, is_lower_limit=bool(limit), origin=_where(row))


def _sigma_vig(claim: Claim, product: xr.Dataset) -> Claim:
    table = gradients_table(product).set_index("method")
    if SIGMA_VIG not in table.index:
        return replace(
            claim, note=_why_no_pairs(product) if STATION_PAIR not in table.index else "the arcs are too short"
        )
    row = table.loc[SIGMA_VIG]
    if row.samples < _LEAST_SAMPLES:
        return replace(claim, note=f"there are {row.samples} gradients, and it takes {_LEAST_SAMPLES:,}")
    note = f"overbounds {row.samples:,} vertical gradients between stations, 68% within {row.p68_mm_km:.2f} mm/km"
    caveats: tuple[str, ...] = ()
    if events_table(product)["anomaly"].any():
        caveats = (
            "the sigma of the vertical gradient includes anomalies here, so take the nominal figure from quiet days",
        )
        note += "; anomalies are among them, so take the nominal figure from quiet days (gradients --by activity)"
    if (events_table(product)["verdict"] == CONTRADICTED).any():
        note += "; contradicted cases may be among them, until you exclude those"
    origin = f"{row.samples:,} gradients between stations"
    return replace(claim, value=row.overbound_sigma_mm_km, note=note, origin=origin, caveats=caveats)


def _fastest(claim: Claim, product: xr.Dataset) -> Claim:
    """The largest of many uncertain speeds is mostly error, so this takes the front that is most surely fast."""
    fronts = fronts_table(product)
    fronts = fronts[fronts["verdict"] != CONTRADICTED]
    if fronts.empty:
        return replace(claim, note=crossings_words(product))
    if (sure_m_s := sure_speeds_m_s(fronts)).empty:
        return replace(claim, note=f"no speed is known to {QUOTABLE_SHARE:.0%}; {crossings_words(product)}")
    row = fronts.loc[sure_m_s.idxmax()]
    note = f"sigma {row.speed_sigma_m_s:.0f} m/s, towards {row.heading_deg:.0f}°; {_where(row)}"
    note += f"; {crossings_words(product)}"
    origin = f"± {row.speed_sigma_m_s:.0f} m/s; {_where(row)}"
    return replace(claim, value=row.speed_m_s, evidence=row.verdict, note=note, origin=origin)
