"""Draws from the density proportional to exp(-ν F(z) - |z|²) on the admissible set."""

from trajcore.analysis.posterior.sampling import sample

__all__ = ["sample"]
