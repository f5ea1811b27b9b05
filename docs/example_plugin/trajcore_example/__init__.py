"""Example plugins for trajcore."""

import trajcore as tc
from trajcore_example.chebyshev import Chebyshev
from trajcore_example.clarabel_solver import Clarabel
from trajcore_example.learnt_wind import LearntWind
from trajcore_example.sqlite import SQLite
from trajcore_example.weakened import Weakened
from trajcore_example.wind import Wind

__all__ = ["Chebyshev", "Clarabel", "LearntWind", "SQLite", "Weakened", "Wind"]


@tc.hookimpl
def trajcore_plugin() -> tc.Plugin:
    return tc.Plugin(
        api=1,
        provides={
            "chebyshev": Chebyshev,
            "wind": Wind,
            "learnt-wind": LearntWind,
            "clarabel": Clarabel,
            "weakened": Weakened,
            "sqlite": SQLite,
        },
    )
