"""Statistics over supertruth, one folder for each analysis."""

from iono_pipeline.analyses.approach import APPROACH
from iono_pipeline.analyses.decorrelation import DECORRELATION
from iono_pipeline.analyses.give_study import GIVE_STUDY
from iono_pipeline.analyses.gradients import GRADIENTS
from iono_pipeline.analyses.grid import GRID
from iono_pipeline.analyses.injection import INJECTION
from iono_pipeline.analyses.prediction import PREDICTION
from iono_pipeline.analyses.protection import PROTECTION
from iono_pipeline.analyses.rates import RATES
from iono_pipeline.analyses.screens import SCREENING
from iono_pipeline.analyses.threats import THREATS
from iono_pipeline.analyses.validation import VALIDATION
from iono_pipeline.analyses.worst import WORST

ANALYSES = {
    analysis.name: analysis
    for analysis in (
        PREDICTION,
        RATES,
        SCREENING,
        WORST,
        DECORRELATION,
        GRADIENTS,
        APPROACH,
        GRID,
        VALIDATION,
        PROTECTION,
        THREATS,
        INJECTION,
        GIVE_STUDY,
    )
}
# Asked for like an analysis, it makes the others count their strata too.
STRATA = "strata"
