"""Draw the README's picture from the simulated climb: `python docs/images/draw.py`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image  # installed with matplotlib

import trajcore as tc
from trajcore.plots import plot_components

with tempfile.TemporaryDirectory() as folder:
    subprocess.run([sys.executable, "-m", "trajcore", "demo", "climb", "--out", folder], check=True)
    solution = tc.optimise(tc.load_problem(Path(folder, "problem.toml")))

figure = plot_components(solution)
# A palette of 256 colours keeps the file small.
figure.set_dpi(140)
figure.canvas.draw()
picture = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
picture.quantize(256).save(Path(__file__).with_name("climb.png"), optimize=True)
