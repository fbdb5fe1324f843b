"""The six tables of the study of ionospheric rates of change in WAAS supertruth from the storms of 2000 and 2003."""

import numpy as np
import pandas as pd

SOUTH_AMERICA = "linear_south_america"
# For each model, the 99.9% bounds, the 99.999% bounds and the maxima in metres, at evenly spaced horizons.
# The last is from Brazilian data of 1 March 2014, processed by KAIST.
_TABLES = {
    "hold": (
        ".275 .525 .775 1.05 1.3 1.55 1.775 2.025 2.275 2.525 2.775 3 3.25 3.475 3.725 3.95 4.2 4.425 4.675 4.9",
        ".43 .9 1.35 1.85 2.38 2.85 3.33 3.85 4.33 4.8 5.33 5.8 6.35 6.83 7.33 7.78 8.2 8.7 9.22 9.78",
        "1.75 2.36 2.29 2.88 4.34 5.17 6.67 8.37 10.03 11.63 13.13 "
        "14.45 15.56 16.46 17.12 17.59 17.88 18.11 18.27 18.39",
    ),
    "linear": (
        ".2 .35 .5 .65 .8 .95 1.1 1.275 1.425 1.575 1.725 1.875 2.05 2.2 2.35 2.5 2.675 2.825 2.975 3.15",
        ".38 .78 1.2 1.68 2.2 2.75 3.28 3.88 4.45 5.03 5.62 6.15 6.7 7.25 7.78 8.28 8.8 9.4 10 10.58",
        ".65 1.31 1.99 3.08 4.21 5.14 6.63 8.31 10.19 12.03 13.8 15.48 16.97 18.26 19.33 20.17 20.9 21.52 22.35 23.68",
    ),
    "linear_raim": (
        ".113 .213 .3 .388 .475 .562 .663 .75 .838 .938 1.025 1.125 1.225 1.312 1.4 1.5 1.6 1.7 1.788 1.888",
        ".24 .44 .64 .88 1.1 1.34 1.56 1.79 2.02 2.26 2.49 2.74 2.96 3.24 3.53 3.83 4.14 4.33 4.56 4.86",
        ".36 .68 .93 1.3 1.88 2.26 2.42 2.83 3.16 3.57 3.81 4.23 4.52 4.82 5.24 5.58 5.86 6.17 6.6 6.91",
    ),
    "screened": (
        ".1 .15 .225 .275 .35 .4 .45 .5 .575 .625 .675 .725 .775 .85 .9 .95 1 1.05 1.125 1.175",
        ".28 .45 .65 .83 1 1.15 1.35 1.55 1.73 1.93 2.12 2.3 2.45 2.62 2.78 2.9 3.05 3.23 3.4 3.55",
        ".61 1.31 1.36 1.53 2.31 2.77 2.99 3.3 3.61 3.84 4.02 4.59 5.33 6.27 7.2 8.12 9.05 9.89 10.68 11.39",
    ),
    "screened_raim": (
        ".05 .075 .1 .138 .163 .188 .225 .25 .275 .3 .338 .363 .4 .425 .45 .488 .513 .55 .575 .613",
        ".12 .2 .28 .35 .41 .48 .55 .65 .73 .79 .84 .9 .95 1 1.07 1.18 1.28 1.36 1.44 1.54",
        ".23 .35 .48 .58 .71 .84 .9 1.01 1.09 1.14 1.18 1.25 1.53 1.56 1.63 1.74 1.98 2.29 2.52 2.77",
    ),
    SOUTH_AMERICA: (
        ".05 .125 .175 .25 .325 .375 .45",
        ".325 .725 1.125 1.525 1.875 2.25 2.65",
        "3.59 3.67 4.77 6.47 7.74 9.2 10.85",
    ),
}


def published_bounds(model: str) -> pd.DataFrame:
    columns = [np.array(text.split(), float) for text in _TABLES[model]]
    horizon_s = (30 if model == SOUTH_AMERICA else 10) * np.arange(1, len(columns[0]) + 1)
    return pd.DataFrame(dict(zip(("horizon_s", "p99_9_m", "p99_999_m", "max_m"), (horizon_s, *columns), strict=True)))


def shared_bounds(model: str, horizons_s: pd.Series) -> pd.DataFrame:
    """The published rows at these horizons. Nothing is interpolated."""
    table = published_bounds(model)
    return table[table["horizon_s"].isin(horizons_s)]
