"""What pages and messages call the things that tables and settings name with one word."""

MODEL_TITLES = {
    "hold": "Hold the last value",
    "linear": "Linear fit",
    "linear_raim": "Linear fit, worst satellite removed",
    "screened": "Screened fit",
    "screened_raim": "Screened fit, worst satellite removed",
}
