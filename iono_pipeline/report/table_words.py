"""What pages call the tables, their columns, the keys in their cells, and the counts under a chapter.

Exports keep the stored names. A name that is not listed here is shown with spaces for its underscores.
"""

from iono_pipeline.vocabulary import ESTIMATOR_TITLES, EVIDENCE_WORDS, MODEL_TITLES

TABLE_TITLES = {
    "bounds": "Prediction error by model and horizon",
    "growth": "Growth of the error with the horizon",
    "rates": "Rates of change by station",
    "tails": "Models of the rates' tail",
    "rate-limits": "Extrapolated rate limits",
    "rate-peaks": "The largest independent peaks of the rate",
    "screens": "Prediction error under each further screen",
    "screen-sweep": "Error and availability for each choice of screen limits",
    "worst": "The largest prediction errors",
    "decorrelation": "Differences of vertical delay by distance",
    "decorrelation-fit": "Lines of sigma against distance",
    "worst-pairs": "The largest differences at each distance",
    "gradients": "Gradients by method",
    "worst-gradients": "The steepest gradient cases",
    "fronts": "Measured fronts",
    "threat-space": "The steepest slant gradients by elevation",
    "poor-stations": "Stations left out as poor",
    "approach": "Approach errors against their budgets",
    "approach-profile": "Error along the simulated example approach",
    "approach-sky": "Effect of the satellite's place in the sky",
    "monitoring": "Epochs in each state, by grid point",
    "validation": "Errors at withheld stations, by estimator",
    "validation-extremes": "The extreme errors at withheld stations",
    "protection": "Availability and integrity at withheld stations",
    "position-errors": "Position errors and protection levels",
    "availability": "Availability by place",
    "threats": "Undersampled threats by fit radius and offset",
    "deprivation": "Outcome of each way to withhold data",
    "injection": "Errors at withheld stations in the injected storm",
    "injection-protection": "Availability and integrity in the injected storm",
    "give-study": "GIVE with each simulated error removed",
    "disturbance": "ROTI and AATR by day",
    "unseen": "Steep changes that broke an arc",
    "rejected": "Changes that a vote threw out",
}

# By a column's name without its unit.
HEADINGS = {
    "resampled": "Episodes",
    "events": "Episodes",
    "interval_note": "Why an interval is blank",
    "denied_share": "Share of predictions denied",
    "max_first": "One end of the largest",
    "max_second": "Its other end",
    "max_source": "Its file",
    "source": "File",
    "first_source": "First file",
    "second_source": "Second file",
    "other_source": "Other file",
    "max_slope": "Slope limit",
    "max_chi_square_per_sample": "Chi-square limit",
    "compared": "Growth at the published horizons",
    "below_largest": "Already exceeded",
    "third_error": "Third carrier's error",
    "on_levels": "Rests on code levels",
    "one_step": "Made by lone steps",
    "offset_from": "Centroid offset from",
    "offset_to": "Centroid offset to",
    "own_sigma": "This cell's own sigma",
    "quiet_own_sigma": "This cell's own quiet sigma",
    "gives": "GIVEs",
    "at_largest_give": "With a 45 m GIVE",
    "largest_give_share": "Share with a 45 m GIVE",
    "needed_largest_give": "Needed the 45 m GIVE",
    "give_fraction": "Share of the GIVE that bounds all",
    "samples_voted": "Samples after the vote",
    "dropped_no_signal_pair": "Dropped: no second frequency",
    "dropped_thinned": "Dropped: thinned out",
    "dropped_stray_time": "Dropped: stray time tag",
    "lost_too_few": "Lost in the vote: too little data",
    "lost_off_grid": "Lost in the vote: between the others' epochs",
    "lost_alone": "Lost in the vote: no second receiver",
    "lost_disagreed": "Lost in the vote: no agreement",
    "lost_fragment": "Lost in the vote: short arc",
    "cut_flagged": "Arcs cut: loss-of-lock flag",
    "cut_whole_cycles": "Arcs cut: whole-cycle slip",
    "cut_unverified": "Arcs cut: step could not be checked",
    "wild_code": "Code outliers",
    "steps_on_first_carrier": "Steps on L1 alone",
    "steep_breaks": "Arcs broken in steep changes",
    "station_day": "Station-day",
}
HEADING_PREFIXES = {"dropped_": "Dropped: ", "lost_": "Lost in the vote: ", "cut_": "Arcs cut: "}

_GRADIENT_METHODS = {
    "station_pair_slant": "Slant, between stations",
    "station_pair": "Vertical, between stations",
    "station_pair_least": "Vertical, less three sigmas",
    "sigma_vig": "Vertical, free of code levels",
    "station_pair_change": "Change between stations",
    "time_step": "Apparent, along one track",
}
# By column, and then by stored value.
CELLS = {
    "model": {
        **MODEL_TITLES,
        "mixture": "Gaussian mixture",
        "conical": "Conical (exponential)",
        "overbound": "Gaussian overbound",
        "equation": "Steady-state equation",
        "filter": "Smoothing filter",
    },
    "estimator": ESTIMATOR_TITLES,
    "bound": {"p95": "95%", "p99_9": "99.9%", "p99_999": "99.999%", "max": "Largest"},
    "quantity": {
        "hpl": "HPL",
        "vpl": "VPL",
        "horizontal_error": "Horizontal error",
        "vertical_error": "Vertical error",
    },
    "screen": {
        "memory": "Station denied for a time",
        "without_largest": "Worst satellites removed",
        "without_group": "Worst satellite and its neighbours removed",
    },
    "pairs": {"all": "All pairs", "similar_look": "Pairs with a similar look"},
    "method": _GRADIENT_METHODS,
    "gradients": _GRADIENT_METHODS,
    "kind": {"station_pair": "Between stations", "front": "Across a front"},
    "service": {"cat_i": "Category I", "lpv_200": "LPV-200", "lpv": "LPV"},
    "extreme": {
        "highest": "Most positive error",
        "lowest": "Most negative error",
        "sigmas": "Largest in sigmas",
        "any_elevation": "Largest at any elevation",
    },
    "seen_by": {"first carrier": "L1 alone", "levels": "code levels"},
    "removed": {"inter_frequency": "inter-frequency bias"},
}
# Columns whose cells list several keys, with spaces between them.
LISTS = {"evidence": EVIDENCE_WORDS, "exceeds": {"rms_m": "RMS", "p99_m": "99%", "p99_9_m": "99.9%"}}

TALLIES = {
    "anchors": "Start times",
    "anchors_between_grid_times": "Samples between the regular epochs, left out",
    "anchors_at_the_end_of_an_arc": "Start times at the end of an arc",
    "anchors_without_a_direction": "Start times without a line of sight",
    "rates_without_a_vertical_one": "Slant rates that give no vertical rate",
    "fits_denied": "Fits that the screen denied",
    "fits_passed": "Fits that passed the screen",
    "pairs_too_far": "Pairs beyond the greatest distance",
    "samples_with_poor_level": "Samples left out for an uncertain level",
    "samples_with_poor_bias": "Samples left out for an uncertain bias",
    "samples_without_geometry": "Samples without a pierce point",
    "samples_without_sight_line": "Samples without a line of sight",
    "samples_of_unplaced_stations": "Samples of stations with no known position",
    "samples_of_too_few_stations": "Samples on days with too few stations",
    "samples_of_stations_between_the_epochs": "Samples lost in interpolating to common epochs",
    "station_pairs_not_in_sigma_vig": "Gradients between stations that are left out of the vertical sigma",
    "station_pairs_on_levels": "Gradients between stations that rest on code levels",
    "station_pairs_of_poor_stations": "Gradients between stations, one of them poor",
    "station_pairs_too_close": "Gradients between stations too close together",
    "station_pairs_too_uncertain": "Gradients between stations that are too uncertain",
    "station_pair_changes_of_poor_stations": "Changes of gradient at a poor station",
    "station_pair_changes_too_close": "Changes of gradient between stations too close together",
    "station_pair_changes_too_uncertain": "Changes of gradient that are too uncertain",
    "time_steps_of_poor_stations": "Apparent gradients at a poor station",
    "time_steps_too_close": "Apparent gradients over too short a path",
    "time_steps_too_uncertain": "Apparent gradients that are too uncertain",
}


def table_title(name: str) -> str:
    return TABLE_TITLES.get(name) or name.replace("-", " ").capitalize()


def tally_title(name: str) -> str:
    return TALLIES.get(name) or name.replace("_", " ").capitalize()


def cell_words(column: str, value: str) -> str:
    """A cell's stored text in the reader's words. Free text, such as a file's name, stays as it is."""
    if column in LISTS:
        return ", ".join(LISTS[column].get(key, key) for key in value.split())
    if column == "interval_note":  # as earlier releases stored it
        return value.replace("independent events", "independent episodes")
    return CELLS.get(column, {}).get(value, value)
