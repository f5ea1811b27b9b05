"""From an optimum to a solution: savings, intervals, warnings and the trade-off."""

from trajcore.core.judging.arrival_time import arrival
from trajcore.core.judging.intervals import error_from_runs, noise_of, white_noise
from trajcore.core.judging.radii import trade_off
from trajcore.core.judging.saving_table import savings
from trajcore.core.judging.warnings import (
    about_cost,
    about_freedom,
    about_request,
    about_runs,
    about_search,
    variation,
)

__all__ = [
    "about_cost",
    "about_freedom",
    "about_request",
    "about_runs",
    "about_search",
    "arrival",
    "error_from_runs",
    "noise_of",
    "savings",
    "trade_off",
    "variation",
    "white_noise",
]
