"""Labels, such as a phase or a driver's name, as numbers that a column can hold."""

import hashlib
import math
import unicodedata
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from trajcore.model.errors import InputError, listed
from trajcore.model.values import Array, frozen_map

Labels = Mapping[str, tuple[str, ...]]
"""For each column of labels, the texts that occur in it."""

MOST_LABELS = 1000  # a column of more texts than this holds remarks or timestamps


def is_numeral(label: str) -> bool:
    """Whether a label is a finite number."""
    try:
        return "_" not in label and math.isfinite(float(label))
    except ValueError:
        return False


def label_code(label: str) -> float:
    """The number that stands for a label. A numeral, such as the gear "2", stands for its value.

    It depends on the text alone, so that batches read apart, and a formula, agree on it. Its 48
    bits fit a float exactly, and two labels of one column will not share them.
    """
    if is_numeral(label):
        return float(label)
    text = unicodedata.normalize("NFC", label.strip())
    digest = hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=6)
    return float(int.from_bytes(digest.digest()))


def label_text(code: float, texts: Iterable[str]) -> str:
    """The label that a code stands for: one of `texts`, or else a numeral."""
    return next((text for text in texts if label_code(text) == code), f"{code:.15g}")


def frozen_labels(labels: Mapping[str, Iterable[str]]) -> Labels:
    """The converter for a field of labels. Sorted, so that the order of runs does not matter."""
    return frozen_map({name: tuple(sorted(set(texts))) for name, texts in labels.items()})


def merged_labels(parts: Iterable[Labels]) -> Labels:
    """The labels of several sets of runs together."""
    merged: dict[str, set[str]] = {}
    for part in parts:
        for name, texts in part.items():
            merged.setdefault(name, set()).update(texts)
    return frozen_labels(merged)


# A context that is a label keeps its code, for formulas to compare. For regressions it also has an
# indicator for each of its labels: a context of its own, named "tyres == 'winter'", of 1 or 0.


def with_indicators(context: Mapping[str, Array], labels: Labels) -> dict[str, Array]:
    """Each run's context, with the indicators of those contexts that are among `labels`."""
    full = dict(context)
    for name in (name for name in context if name in labels):
        texts = {label_text(code, labels[name]) for code in np.unique(context[name])}
        full |= indicators_of(name, sorted(texts), context[name])
    return full


def indicators_of(name: str, texts: Iterable[str], codes: Array) -> dict[str, Array]:
    """For each of these labels of the context `name`, 1 in the runs that have it."""
    return {f"{name} == '{text}'": 1.0 * (codes == label_code(text)) for text in texts}


def _indicators(name: str, context: Collection[str]) -> dict[str, str]:
    """The label that each indicator of a context stands for."""
    start = f"{name} == '"
    return {key: key[len(start) : -1] for key in context if key.startswith(start)}


def labels_in(name: str, context: Collection[str]) -> tuple[str, ...]:
    """The labels that a context has in the runs; none if it is a number."""
    return tuple(_indicators(name, context).values())


def context_values(asked: Mapping[str, float | str], runs: Mapping[str, Array]) -> dict[str, float]:
    """The context to answer for as numbers, given each of the `runs`' own."""
    values = {}
    for name, value in asked.items():
        indicators = _indicators(name, runs)
        known = [text for key, text in indicators.items() if runs[key].any()]
        values[name] = code = label_code(value) if isinstance(value, str) else value
        if isinstance(value, str) and not indicators:
            raise InputError(f'The fit has numbers for the context "{name}". Ask for a number.')
        if indicators and code not in map(label_code, known):
            raise InputError(
                f'No run that is used has "{value}" for the context "{name}". '
                f"Choose from {listed(known)}."
            )
        values |= {key: float(label_code(text) == code) for key, text in indicators.items()}
    return values


def stated_context(context: Mapping[str, float]) -> dict[str, float | str]:
    """A context as the user gave it, with labels as text."""
    stated: dict[str, float | str] = dict(context)
    for name, code in context.items():
        if indicators := _indicators(name, context):
            stated[name] = label_text(code, indicators.values())
            stated = {key: value for key, value in stated.items() if key not in indicators}
    return stated


def regressors(names: Iterable[str], context: Collection[str]) -> tuple[str, ...]:
    """Names to regress on. A label's code means nothing, so all but one indicator stand for it."""
    wanted = list(names)
    replaced = {name: list(_indicators(name, context)) for name in wanted if name in context}
    indicators = {key for keys in replaced.values() for key in keys}
    return tuple(
        regressor
        for name in wanted
        if name not in indicators
        for regressor in (replaced[name][1:] if replaced.get(name) else [name])
    )
