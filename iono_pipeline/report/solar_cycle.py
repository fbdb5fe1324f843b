"""Solar flux, Dst and Kp over the years, with the storms marked."""

import pandas as pd
from matplotlib.figure import Figure

from iono_pipeline.catalog import storms as rule


def draw_solar_cycle(hourly: pd.DataFrame, storms: pd.DataFrame) -> Figure:
    daily, figure = rule.daily_indices(hourly), Figure(figsize=(10, 6.5), layout="constrained")
    flux, dst, kp = figure.subplots(3, sharex=True)
    flux.plot(daily["flux_sfu"], color="#9ec3e2", linewidth=0.5, label="Daily")
    flux.plot(daily["flux_sfu"].rolling("365D", center=True).mean(), color="black", label="Yearly mean")
    flux.set(ylabel="10.7 cm flux (sfu)")
    flux.legend(loc="upper right", frameon=False, ncols=2)
    extreme = storms[storms["extreme"]]
    panels = ((dst, "min_dst_nt", "Lowest Dst (nT)", rule.STORM_DST_NT), (kp, "max_kp", "Highest Kp", rule.STORM_KP))
    for axes, column, label, threshold in panels:
        axes.plot(daily[column], ".", color="#b8c4cf", markersize=1.5, rasterized=True, label="Each day")
        axes.plot(storms["start"], storms[column], ".", color="#0072B2", markersize=3, label="Storm")
        axes.plot(extreme["start"], extreme[column], "v", color="#D55E00", label="Extreme storm")
        axes.axhline(threshold, color="black", linewidth=0.6, linestyle="--")
        axes.set(ylabel=label)
    for axes, column in ((flux, "flux_sfu"), (dst, "min_dst_nt"), (kp, "max_kp")):
        if daily[column].isna().all():
            axes.text(0.5, 0.7, "Not in these files", transform=axes.transAxes, ha="center", color="#566573")
            axes.set_yticks([])
    figure.legend(*kp.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False, markerscale=2)
    return figure
