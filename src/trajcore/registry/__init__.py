"""Hook specifications, discovery, and plugins' options."""

from trajcore.registry.hooks import Plugin, hookimpl
from trajcore.registry.registry import Registry, basis, cost, covariance, solver

__all__ = ["Plugin", "Registry", "basis", "cost", "covariance", "hookimpl", "solver"]
