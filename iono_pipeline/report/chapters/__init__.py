"""The figures of each analysis."""

from iono_pipeline.report.chapters import decorrelation, prediction

CHAPTERS = {module.CHAPTER.analysis: module.CHAPTER for module in (prediction, decorrelation)}
