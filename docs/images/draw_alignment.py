"""Draw the picture of alignment from simulated batches: `python docs/images/draw_alignment.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import trajcore as tc

rng, s, batches = np.random.default_rng(0), np.linspace(0, 1, 301), []
for _ in range(30):
    ends = np.cumsum(rng.uniform(5, 30, 3))
    temp = np.interp(s * ends[-1], [0, *ends], rng.normal([20, 90, 45, 30], 1.5))
    phase = np.take(["heat", "hold", "cool"], np.searchsorted(ends[:2], s * ends[-1]))
    batches.append({"time": s * ends[-1], "temp": temp, "phase": phase})

figure = Figure(figsize=(8, 3), layout="constrained")
panels = {"time": ("fraction of the duration", 60), "phase": ("progress", 4)}
for axes, (align, (label, size)) in zip(
    figure.subplots(1, 2, sharey=True), panels.items(), strict=True
):
    problem = tc.Problem(
        references=tc.ReferenceSet.from_tables(batches, time="time"),
        bases={"temp": tc.basis("bspline", size=size)},
        cost="temp",
        align=align,
    )
    runs = tc.fit(problem).projection
    temps = runs.space.sample(["temp"], s, runs.coefficients, runs.durations, {})["temp"]
    axes.plot(s, temps.T, color="0.75", linewidth=0.6)
    axes.plot(s, temps.mean(axis=0), color="C0", linewidth=2.2, label="mean of the runs")
    axes.set(title=f'align = "{align}"', xlabel=label, xlim=(0, 1))
    axes.spines[["top", "right"]].set_visible(False)
figure.axes[0].set_ylabel("temperature, °C")
figure.axes[1].legend(frameon=False)
figure.savefig(Path(__file__).with_name("alignment.png"), dpi=110)
