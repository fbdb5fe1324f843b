"""The figures of each analysis."""

from iono_pipeline.report.chapters import approach, decorrelation, gradients, prediction, rates, screens, worst

CHAPTERS = {
    chapter.analysis: chapter
    for chapter in (
        prediction.CHAPTER,
        rates.CHAPTER,
        screens.CHAPTER,
        worst.CHAPTER,
        decorrelation.CHAPTER,
        gradients.CHAPTER,
        approach.CHAPTER,
    )
}
