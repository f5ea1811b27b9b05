"""Every error that trajcore raises on purpose, and the wording they share."""

import difflib
from collections.abc import Iterable, Sequence


class TrajcoreError(Exception):
    """The root of trajcore's errors. The message gives the cause, then the cure."""


class InputError(TrajcoreError, ValueError):
    """The runs or the problem cannot be used as given."""


class PluginError(InputError):
    """A plugin that was asked for is missing, ambiguous or broken."""


class SolverError(TrajcoreError):
    """A solver failed, or its answer did not pass the core's own check."""


class InfeasibleError(TrajcoreError):
    """No admissible trajectory was found.

    Attributes:
        conflicts: Names of the constraints and conditions that stand in the way.
        smallest_radius: The least radius at which they can all hold, or None if none was found.
    """

    def __init__(
        self, message: str, conflicts: Sequence[str] = (), smallest_radius: float | None = None
    ) -> None:
        super().__init__(message)
        self.conflicts = tuple(conflicts)
        self.smallest_radius = smallest_radius


def listed(names: Iterable[object], most: int = 12) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [f'"{name}"' for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    folded = name.casefold()
    near = difflib.get_close_matches(folded, by_folded, n=1) or [
        candidate for candidate in by_folded if len(folded) > 2 and folded in candidate
    ]
    if near:
        return f'Did you mean "{by_folded[near[0]]}"?'
    return f"Choose from {listed(by_folded.values())}." if by_folded else "There is none."
