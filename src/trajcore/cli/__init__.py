"""The command line: a thin shell over the library."""

from trajcore.cli.commands import main

__all__ = ["main"]
