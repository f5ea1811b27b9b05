"""Simulated systems with known dynamics, against which an answer can be checked."""

from benchmarks.systems import jet, train
from benchmarks.systems.interface import Replay, System, Trajectory

SYSTEMS: dict[str, System] = {"jet": jet, "train": train}

__all__ = ["SYSTEMS", "Replay", "System", "Trajectory", "jet", "train"]
