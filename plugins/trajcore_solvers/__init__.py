"""The built-in solvers. Each has its own entry point, so that one may be missing alone."""
