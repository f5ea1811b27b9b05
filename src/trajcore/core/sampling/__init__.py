"""From a program to draws from its posterior."""

from trajcore.core.sampling.posterior import sample

__all__ = ["sample"]
