import io
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest

from simulated import legendre
from trajcore.plots import plot_components, plot_path, plot_savings
from trajcore.plots.canvas import blank


def lettering(figure):
    """Each text as it is rendered. Mathematics would come out in separate glyphs, or raise."""
    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    return {element.text for element in ElementTree.fromstring(svg.getvalue()).iter()}


def named(family, name):
    tables = [table | {name: table["x"]} for table in family.tables()]
    bases, limits = legendre(**{name: 4, "y": 4}), {f"{name}!": "y <= 0.8"}
    return family.solve("d(y)**2", tables=tables, bases=bases, constraints=limits, unit=name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["$a^2$ or $", r"$\nope{$", r"C:\new \$5", "<b>&amp;_é"])
def test_names_stay_text(family, name):
    solution = named(family, name)
    assert {name, f"{name}!"} <= lettering(plot_components(solution))
    assert {name, f"{name}!"} <= lettering(plot_path(solution))
    assert f"cost ({name})" in lettering(plot_savings(solution))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["高度", "a\x1b[2Jb"])
def test_a_name_that_cannot_be_drawn_becomes_a_number(family, name):
    assert {"component 1", "constraint 1"} <= lettering(plot_components(named(family, name)))


@pytest.mark.parametrize(
    ("view", "ticks"),
    [
        ((-300_000, 300_000), {"−200,000", "0", "200,000"}),
        ((5_000_000, 5_000_001), {"5,000,000.2", "5,000,000.4"}),
        ((0, 0.0011), {"0.0002", "0.0010"}),
    ],
)
def test_ticks_are_written_in_full(view, ticks):
    figure, (axes,) = blank()
    axes.set_ylim(view)
    assert ticks <= lettering(figure)


def test_matplotlibs_global_state_is_untouched():
    program = """
import sys, matplotlib
from simulated import crossings
before = list(dict.items(matplotlib.rcParams))  # reading "backend" plainly would load pyplot
from trajcore import plots
from trajcore.report import render_report
solution = crossings().solve(constraints={"island": "(x - 0.5)**2 + y**2 >= 0.04"})
for plot in (plots.plot_components, plots.plot_path, plots.plot_savings, plots.plot_trade_off):
    plot(solution).canvas.draw()
render_report(solution)
print(list(dict.items(matplotlib.rcParams)) == before, "matplotlib.pyplot" in sys.modules)
"""
    command, tests = [sys.executable, "-c", program], Path(__file__).parents[1]
    assert subprocess.check_output(command, cwd=tests, text=True).split() == ["True", "False"]
