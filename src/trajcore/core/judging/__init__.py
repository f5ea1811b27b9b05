"""From an optimum to a solution: savings, intervals, warnings, advice and the trade-off."""

from trajcore.core.judging.advice import advice_against, advise
from trajcore.core.judging.arrival_time import arrival
from trajcore.core.judging.binding_limits import bottlenecks, whole_run_limits
from trajcore.core.judging.comparison import comparison_with
from trajcore.core.judging.intervals import error_from_runs, noise_of, white_noise
from trajcore.core.judging.notes import condensed, left_out_because, notes_on
from trajcore.core.judging.other_runs import check_runs
from trajcore.core.judging.passing import passed_conditions
from trajcore.core.judging.radii import trade_off
from trajcore.core.judging.saving_table import savings
from trajcore.core.judging.verdict import Assessment
from trajcore.core.judging.warnings import about_request, about_runs, about_search, variation

__all__ = [
    "Assessment",
    "about_request",
    "about_runs",
    "about_search",
    "advice_against",
    "advise",
    "arrival",
    "bottlenecks",
    "check_runs",
    "comparison_with",
    "condensed",
    "error_from_runs",
    "left_out_because",
    "noise_of",
    "notes_on",
    "passed_conditions",
    "savings",
    "trade_off",
    "variation",
    "white_noise",
    "whole_run_limits",
]
