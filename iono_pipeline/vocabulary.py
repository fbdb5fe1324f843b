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


def analysis_title(name: str) -> str:
    """The reader's name for an analysis. One that only another release knows keeps its key, with spaces."""
    return ANALYSIS_TITLES.get(name, name.replace("_", " ").capitalize())


def in_sentence(title: str) -> str:
    """A title as it is written in the middle of a sentence: "kriging", but "GIVE study"."""
    return title if title[1:2].isupper() else title[:1].lower() + title[1:]
