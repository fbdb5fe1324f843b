"""Statistics over supertruth, one folder for each analysis."""

from iono_pipeline.analyses.decorrelation import DECORRELATION
from iono_pipeline.analyses.prediction import PREDICTION

ANALYSES = {analysis.name: analysis for analysis in (PREDICTION, DECORRELATION)}
# Asked for like an analysis, it makes the others count their strata too.
STRATA = "strata"
