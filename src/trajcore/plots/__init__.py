"""The report's figures, from Python.

Each function takes a `Solution` and returns a new matplotlib `Figure`, to be saved with its
`savefig`. None uses pyplot or changes a setting, so they can be called from any thread. A name
that the current fonts cannot draw is replaced by its number, such as "component 2"; add a font
that has its letters to matplotlib's `font.family` to see it.
"""

from trajcore.plots.figures import (
    plot_advice,
    plot_components,
    plot_cost_model,
    plot_path,
    plot_savings,
    plot_trade_off,
)

__all__ = [
    "plot_advice",
    "plot_components",
    "plot_cost_model",
    "plot_path",
    "plot_savings",
    "plot_trade_off",
]
