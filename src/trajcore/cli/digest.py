"""Warnings for the terminal: those that differ only in a run's name and in numbers read as one."""

import re
from collections.abc import Iterable, Iterator

from trajcore.model.errors import listed
from trajcore.model.projection import Projection

_MOST_KINDS = 8
_NAMES_SHOWN = 4
_NUMBER = re.compile(r"-?\d[\d.,]*(?:e[-+]?\d+)?")


def digest(runs: Projection, warnings: Iterable[str], full_list: str) -> Iterator[str]:
    """The runs left out and the notes, by kind; then the `warnings` about anything else.

    Args:
        runs: Has every run that was left out and every note, of which `warnings` has the first.
        warnings: As in a solution.
        full_list: The file that holds them all.
    """
    for texts in (list(_left_out(runs)), list(_notes(runs))):
        yield from texts[:_MOST_KINDS]
        if len(texts) > _MOST_KINDS:
            yield f"{full_list} lists {len(texts) - _MOST_KINDS:,} more of other kinds."
    notes, openings = set(runs.notes), {f'The run "{run.name}"' for run in runs.left_out}
    for warning in warnings:
        told = warning in notes or warning.partition(" is left out: ")[0] in openings
        if not told and not warning.startswith("The result lists"):
            yield warning


def _left_out(runs: Projection) -> Iterator[str]:
    reasons = [(run.name, run.reason.rstrip(".")) for run in runs.left_out]
    for alike in _by_kind(reasons):
        names, (first, reason) = [name for name, _ in alike], alike[0]
        stop = "" if reason.endswith("?") else "."
        cure = " To use such a run anyway, list it under `keep`." * reason.startswith("stray")
        if len(alike) == 1:
            yield f'The run "{first}" is left out: {reason}{stop}{cure}'
        else:
            same = all(text == reason for _, text in alike)
            yield (
                f"{len(alike):,} runs are left out ({listed(names, _NAMES_SHOWN)})"
                f"{': ' if same else ', for reasons like that of the first: '}{reason}{stop}{cure}"
            )


def _notes(runs: Projection) -> Iterator[str]:
    notes = [(note.partition(": ")[0] if ": " in note else "", note) for note in runs.notes]
    for (_, note), *others in _by_kind(notes):
        names = listed((name for name, _ in others), _NAMES_SHOWN - 1)
        yield f"{note} Likewise in {names}." if others else note


def _by_kind(texts: Iterable[tuple[str, str]]) -> Iterable[list[tuple[str, str]]]:
    """Pairs of a run's or a file's name and a text about it, grouped by what else the text says."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for name, text in texts:
        rest = text.removeprefix("In ").removeprefix(name).partition("; the first is")[0]
        # The odd pieces are in quotes, where "CHT 1" and "CHT 2" are different columns.
        pieces = rest.split('"')
        pieces[::2] = [_NUMBER.sub("", piece) for piece in pieces[::2]]
        kinds.setdefault('"'.join(pieces), []).append((name, text))
    return kinds.values()
