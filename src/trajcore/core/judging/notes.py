"""What is worth knowing about the runs, but asks nothing of the user."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from trajcore.model.alignment import stated
from trajcore.model.errors import listed
from trajcore.model.fit import Fit
from trajcore.model.prior import Prior
from trajcore.model.program import Program
from trajcore.model.references import LeftOut
from trajcore.model.wording import split_notes

ENOUGH_RUNS = 10  # with fewer, recording more is the best thing that a user can do
_MOST_KINDS, _MOST_NAMED = 10, 3
# Such a reason quotes the problem's own comparison, or names its key.
_DELIBERATE = re.compile(r'^".*" (never holds|does not hold)|\bselect\b')
_OUTLIER = re.compile("^(outlier|stray): ")  # fits saved by version 0.1 say "stray"


def is_deliberate(run: LeftOut) -> bool:
    """Whether the problem itself asked for such a run to be left out."""
    return bool(_DELIBERATE.search(run.reason))


def left_out_because(runs: Sequence[LeftOut]) -> str:
    """The first few with their reasons, and how many more there are."""
    names: dict[str, list[str]] = {}
    for run in runs:
        names.setdefault(run.reason.rstrip("."), []).append(run.name)
    sentences, told = [], 0
    for reason, alike in list(names.items())[:_MOST_NAMED]:
        named = listed(alike, _MOST_NAMED)
        subject = f"The runs {named} are" if len(alike) > 1 else f"The run {named} is"
        kind = " as an outlier" if _OUTLIER.match(reason) else ""
        cause = _OUTLIER.sub("", reason).removeprefix("copy: ")
        sentences.append(f"{subject} left out{kind}: {cause}.")
        told += len(alike)
    if told < len(runs):
        sentences.append(f"So are {len(runs) - told:,} more; the result gives each one's reason.")
    if any(map(_OUTLIER.match, names)):
        sentences.append("To use an outlier anyway, list it under `keep`.")
    return " ".join(sentences)


def condensed(notes: Iterable[str]) -> Iterator[str]:
    """One line for the notes that say the same of different files, but for their numbers."""
    kinds: dict[str, list[str]] = {}
    for note in notes:
        kinds.setdefault(re.sub(r"\d+", "", note.partition(": ")[2] or note), []).append(note)
    for first, *rest in list(kinds.values())[:_MOST_KINDS]:
        if len(rest) < 2:
            yield from (first, *rest)
        else:
            others = (note.partition(": ")[0] for note in rest)
            yield f"{first} Likewise in {listed(others, _MOST_NAMED)}."
    if len(kinds) > _MOST_KINDS:
        yield "The result lists more notes on the runs."


def notes_on(fit: Fit, prior: Prior, program: Program | None = None) -> Iterator[str]:
    """What was left out on request, dropped, mended or regularised."""
    runs = fit.projection
    if unwanted := [run for run in runs.left_out if is_deliberate(run)]:
        yield left_out_because(unwanted)
    yield from condensed(split_notes(fit.notes)[1])
    for index, name in enumerate(prior.space.components):
        basis = stated(prior.space.bases[name])
        if (loose := np.flatnonzero(runs.regularised[:, index])).size:
            named = listed(runs.names[run] for run in loose[:_MOST_NAMED])
            yield (
                f'In {len(loose)} run(s) ({named}) the samples of "{name}" are too few, or have '
                f"gaps too long, for size {basis.size}. Their fit was regularised to the least "
                "curved."
            )
    if prior.shrinkage and len(prior.names) >= ENOUGH_RUNS:
        yield shrinkage_of(prior)
    if program is not None and program.surrogate is not None:
        yield (
            "A richer form follows the meter far more closely than the cost's model does, so the "
            "search went by that form. The costs that are shown are still the model's."
        )


def shrinkage_of(prior: Prior) -> str:
    """How far the covariance was shrunk, and why."""
    return (
        f"{len(prior.names)} runs are few for {prior.space.size} coefficients, so the covariance "
        f"was shrunk by {prior.shrinkage:.0%}."
    )
