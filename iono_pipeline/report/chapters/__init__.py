"""The figures of each analysis."""

from iono_pipeline.report.chapters import (
    approach,
    decorrelation,
    give_study,
    gradients,
    grid,
    injection,
    prediction,
    protection,
    rates,
    screens,
    threats,
    validation,
    worst,
)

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
        grid.CHAPTER,
        validation.CHAPTER,
        protection.CHAPTER,
        threats.CHAPTER,
        injection.CHAPTER,
        give_study.CHAPTER,
    )
}
