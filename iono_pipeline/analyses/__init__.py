"""Statistics over supertruth, one folder for each analysis."""

from pkgutil import resolve_name

from iono_pipeline.analyses.core.shape import Analysis

# Each folder and the Analysis that it exports. One that borrows a table follows its source.
_LISTED = (
    "prediction:PREDICTION",
    "rates:RATES",
    "screens:SCREENING",
    "worst:WORST",
    "decorrelation:DECORRELATION",
    "gradients:GRADIENTS",
    "approach:APPROACH",
    "grid:GRID",
    "validation:VALIDATION",
    "protection:PROTECTION",
    "threats:THREATS",
    "injection:INJECTION",
    "give_study:GIVE_STUDY",
    "disturbance:DISTURBANCE",
)
ANALYSES: dict[str, Analysis] = {entry.partition(":")[0]: resolve_name(f"{__name__}.{entry}") for entry in _LISTED}
# Asked for like an analysis, it makes the others count their strata too.
STRATA = "strata"
