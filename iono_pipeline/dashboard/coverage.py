"""What became of each station on each day."""

from collections import defaultdict

import pandas as pd

from iono_pipeline.products import summary
from iono_pipeline.products.cautions import receiver_caution
from iono_pipeline.products.selection import Selection


def coverage_table(selection: Selection) -> pd.DataFrame:
    """`state` is whole, caution, failed or absent (from the archives). A station that is not listed had no file."""
    cells = {
        (gap[11:], gap[:10]): ("absent", 0, "the archives do not have it")
        for manifest in selection.whole_manifests()
        for gap in manifest.gaps
        if "." not in gap  # the name of a product's file, and of no station
    }
    lost = {one.file.replace("!", "/").rpartition("/")[2]: one.reason for one in summary.lost_files(selection)}
    for record in selection.days():
        reasons, samples = defaultdict[str, list[str]](list), {one.station: one.samples for one in record.stations}
        for row in record.quality:
            losses = [f"{name}: {lost[name]}" for name in row["files"].split() if name in lost]
            own = receiver_caution(row) if row["station"] in samples else row["fault"]
            reasons[row["station"] or row["receiver"]] += [own] if own else losses
        for station in reasons.keys() | samples.keys():
            reason = "; ".join(dict.fromkeys(reasons[station]))
            state = "failed" if station not in samples else "caution" if reason else "whole"
            cells[station, record.day] = (
                state,
                samples.get(station, 0),
                reason or "no sample was kept" * (state == "failed"),
            )
    rows = [(*key, *cells[key]) for key in sorted(cells)]
    return pd.DataFrame(rows, columns=["station", "day", "state", "samples", "reason"])
