"""Delays at GPS L1 as total electron content, in further columns of a table."""

import pandas as pd

from iono_pipeline.errors import UsageError
from iono_pipeline.gnss.signals import METRES_PER_TECU

# The columns that have a name of their own in TECU, by table.
_NAMED = {
    "truth": {"slant_delay_m": "slant_tec_tecu", "vertical_delay_m": "vertical_tec_tecu"},
    "grid": {"delay_m": "vertical_tec_tecu"},
}
# In these tables every length is an ionospheric delay. In others some are heights, or errors of position or range.
_ALL_DELAYS = (
    "bounds growth worst screens screen-sweep rates tails rate-limits rate-peaks unseen rejected decorrelation "
    "decorrelation-fit worst-pairs gradients worst-gradients fronts threat-space monitoring validation injection "
    "threats deprivation give-study"
)
# The ending of a column's name, that of its twin, and how many of the first unit make one of the second.
_UNITS = (
    ("_m", "_tecu", METRES_PER_TECU),
    ("_mm_s", "_tecu_min", METRES_PER_TECU * 1000 / 60),
    ("_mm_km", "_tecu_km", METRES_PER_TECU * 1000),
    ("_m_per_1000km", "_tecu_per_1000km", METRES_PER_TECU),
)


def with_tecu(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The table `name` with a twin in TECU of each delay, at its end. One that is in TECU already stays as it is."""
    twins = {twin: table[column] / METRES_PER_TECU for column, twin in _NAMED.get(name, {}).items()}
    if name in _ALL_DELAYS.split():
        for column in table.columns:
            for ending, twin_ending, size in _UNITS:
                if column.endswith(ending):
                    twins[column.removesuffix(ending) + twin_ending] = table[column].astype(float) / size
    if not twins and not any("_tecu" in column for column in table.columns):
        raise UsageError(f"the {name} table cannot be given in TECU, which is only for tables of ionospheric delay")
    return table.assign(**twins)
