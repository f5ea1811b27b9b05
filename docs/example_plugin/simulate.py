"""Write 30 simulated flights to runs/: 2 km into a headwind, by detours of their own."""

from pathlib import Path

import numpy as np
from trajcore_example import Wind

folder = Path(__file__).parent / "runs"
folder.mkdir(exist_ok=True)
rng, s = np.random.default_rng(0), np.linspace(0, 1, 120)
bends = np.array([4 * s * (1 - s), 10 * s * (1 - s) * (2 * s - 1)])
for number in range(30):
    time = s * rng.normal(190, 15)
    x, y = 2000 * s + rng.normal(0, 30, 2) @ bends, rng.normal([120, 0], [60, 20]) @ bends
    motion = {"y": y, "d(x)": np.gradient(x, time), "d(y)": np.gradient(y, time)}
    power = Wind(speed=-6).rate(motion) + rng.normal(0, 5, len(s))
    rows, file = np.column_stack([time, x, y, power]), folder / f"flight_{number:02}.csv"
    np.savetxt(file, rows, "%.4f", ",", header="time,x,y,power", comments="")
