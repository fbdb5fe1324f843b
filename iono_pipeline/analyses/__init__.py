"""Statistics over supertruth, one folder for each analysis."""

from iono_pipeline.analyses.decorrelation import DECORRELATION
from iono_pipeline.analyses.prediction import PREDICTION

ANALYSES = {analysis.name: analysis for analysis in (PREDICTION, DECORRELATION)}
