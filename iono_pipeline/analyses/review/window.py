"""One prediction window on one satellite's track."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.truth.supertruth import Supertruth

AROUND_S = 2400.0  # how far beyond a window its witnesses are read
_LEAST_NEIGHBOURS = 10
_NOISE_SPAN_S = 1200.0


@dataclass(frozen=True)
class Case:
    """A window from `time_s` to the first sample `horizon_s` later. Without a `fit_length_s` the value is held."""

    station: str
    satellite: int
    time_s: float
    horizon_s: float
    fit_length_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Window:
    """The prediction error is the sum of `weights` times the delay at `rows` of the track, which follow one another."""

    track: Supertruth
    rows: Array
    weights: Array

    @classmethod
    def of(cls, case: Case, track: Supertruth) -> "Window | None":
        """The window of a case, or None if the track does not hold it."""
        time_s = track.time_s
        anchor = int(np.searchsorted(time_s, case.time_s - 0.001))
        end = max(int(np.searchsorted(time_s, case.time_s + case.horizon_s - 0.001)), anchor + 1)
        if end >= len(track) or (case.fit_length_s and not anchor):
            return None
        fitted = round(case.fit_length_s / (time_s[anchor] - time_s[anchor - 1])) if case.fit_length_s else 1
        rows = np.arange(max(anchor + 1 - max(fitted, 1), 0), end + 1)
        if track.arc[rows[0]] != track.arc[end]:
            return None
        weights = (rows == end) * 1.0 - (rows == anchor)
        if rows[0] < anchor:
            age_s = time_s[rows[0] : anchor + 1] - time_s[rows[0] : anchor + 1].mean()
            weights[: len(age_s)] -= (time_s[end] - time_s[anchor]) * age_s / (age_s @ age_s)
        return cls(track, rows, weights)

    @property
    def steps(self) -> Array:
        """The rows that its steps lead into."""
        return self.rows[1:]

    @property
    def step_weights(self) -> Array:
        """What a metre in each step adds to the error."""
        return np.cumsum(self.weights[::-1])[::-1][1:]

    @cached_property
    def interval_s(self) -> float:
        return float(np.diff(self.track.time_s[self.rows]).min())

    def error_m(self, delay_m: Array) -> float:
        """The same error from any column of delay."""
        used = self.weights != 0
        return float(self.weights[used] @ delay_m[self.rows[used]])

    def error_sigma_m(self, witness_m: Array) -> float:
        """How far a witness's errors stray from the carriers' in the windows around this one."""
        used = self.weights != 0
        reach = round(_NOISE_SPAN_S / self.interval_s)
        shifts = np.arange(max(-reach, -self.rows[0]), min(reach + 1, len(self.track) - self.rows[-1]))
        rows = shifts[np.abs(shifts) >= len(self.rows), None] + self.rows[used]
        misfit_m = (witness_m - self.track.slant_delay_m)[rows] @ self.weights[used]
        misfit_m = misfit_m[np.isfinite(misfit_m) & (self.track.arc[rows[:, 0]] == self.track.arc[rows[:, -1]])]
        return float(np.sqrt(np.mean(misfit_m**2))) if len(misfit_m) >= _LEAST_NEIGHBOURS else np.nan
