"""Draw the method's picture from simulated carts: `python docs/images/draw_method.py`."""

import sys
from pathlib import Path

import attrs
import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid

import trajcore as tc

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
from machines import carts, force, problem_of

runs = carts()
problem = problem_of(runs)
answers = {
    "the paper's method, at radius 8": (attrs.evolve(problem, envelope=False, radius=8), "#d55e00"),
    "with relations and support": (problem, "#0072b2"),
}

figure = Figure(figsize=(8, 3.4), layout="constrained")
support, relation = figure.subplots(1, 2)


def draw(time, v, u, **style):
    support.plot(cumulative_trapezoid(v, time, initial=0), v, **style)
    relation.plot(force(time, v), u, **style)


for number, run in enumerate(runs):
    label = None if number else "30 simulated runs"
    draw(run["t"], run["v"], run["u"], color="0.8", linewidth=0.7, label=label)
for label, (asked, colour) in answers.items():
    solution = tc.optimise(asked)
    time = np.linspace(0, solution.duration, 400)
    draw(time, *solution.trajectory(time).values(), color=colour, label=label)

support.set(title="Support", xlabel="distance, m", ylabel="speed, m/s")
relation.set(title="Relation", xlabel="force that the motion needs", ylabel="force that is planned")
for axes in (support, relation):
    axes.spines[["top", "right"]].set_visible(False)
figure.legend(
    *support.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
)
figure.savefig(Path(__file__).with_name("method.png"), dpi=110)
