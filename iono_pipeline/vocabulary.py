"""What pages and messages call the things that tables and settings name with one word."""

MODEL_TITLES = {
    "hold": "Hold the last value",
    "linear": "Linear fit",
    "linear_raim": "Linear fit, worst satellite removed",
    "screened": "Screened fit",
    "screened_raim": "Screened fit, worst satellite removed",
}
ESTIMATOR_TITLES = {
    "weighted": "Weighted mean",
    "planar": "Planar fit",
    "kriging": "Kriging",
    "spline": "Spline filter",
    "harmonic": "Spherical harmonics",
}
ANALYSIS_TITLES = {
    "prediction": "Prediction error",
    "rates": "Rates of change",
    "screens": "Further screens",
    "worst": "Worst cases",
    "decorrelation": "Decorrelation",
    "gradients": "Gradients",
    "approach": "Local-area approach",
    "grid": "Correction grid",
    "validation": "Hold-out validation",
    "protection": "Protection levels",
    "threats": "Undersampled threats",
    "injection": "Injected storm",
    "give_study": "GIVE study",
    "disturbance": "The ionosphere through time",
}
# The sections of the settings.
SECTION_TITLES = {
    "reading": "Reading files",
    "geometry": "Lines of sight",
    "arcs": "Arcs and cycle slips",
    "biases": "Receiver and satellite biases",
    "voting": "Voting among a station's receivers",
    "exclusions": "Exclusions",
    "strata": "Breakdowns of the results",
    **ANALYSIS_TITLES,
}
# What can bear out a case, in the column `evidence`. With "not_" before it, it speaks against the case.
_WITNESSES = {
    "code": "the code delay",
    "divergence": "the code-carrier divergence",
    "l1_alone": "L1 alone",
    "third_carrier": "a third carrier",
    "neighbour": "a nearby station",
    "votes": "another receiver",
    "range": "the ionosphere-free carrier",
    "both_stations": "both stations",
    "third_station": "a third station",
    "other_satellite": "another satellite",
}
EVIDENCE_WORDS = {
    **_WITNESSES,
    **{f"not_{key}": f"but not {words}" for key, words in _WITNESSES.items()},
    "on_most_satellites": "seen on most satellites at once",
}
# The ways to divide the samples, as in `--by`.
DIVISION_TITLES = {
    "event": "Event",
    "activity": "Geomagnetic activity",
    "station": "Station",
    "system": "Satellite system",
    "elevation": "Elevation",
    "zone": "Geomagnetic latitude",
    "local_time": "Local time",
    "kp": "Kp",
    "votes": "Receivers that agreed",
}
_CLASS_UNITS = {"elevation": "°", "zone": "°", "local_time": " h"}
_SYSTEM_TITLES = {"G": "GPS", "R": "GLONASS", "E": "Galileo", "C": "BeiDou", "J": "QZSS"}
_PROPER_NAMES = ("Kp", *_SYSTEM_TITLES.values())
RUN_STATE_WORDS = {"standing": "latest", "superseded": "replaced", "failed": "failed", "removed": "removed"}


def stratum_title(stratum: str) -> str:
    """`zone:0-20` is "Geomagnetic latitude 0-20°"."""
    division, _, label = stratum.partition(":")
    if division == "system":
        return _SYSTEM_TITLES.get(label, label)
    unit = _CLASS_UNITS.get(division, "") if label[:1].isdecimal() else ""
    return f"{DIVISION_TITLES.get(division, division)} {label}{unit}"


def analysis_title(name: str) -> str:
    """The reader's name for an analysis. One that only another release knows keeps its key, with spaces."""
    return ANALYSIS_TITLES.get(name, name.replace("_", " ").capitalize())


def in_sentence(title: str) -> str:
    """A title as it is written in the middle of a sentence: "kriging", but "GIVE study"."""
    return title if title[1:2].isupper() or title.startswith(_PROPER_NAMES) else title[:1].lower() + title[1:]
