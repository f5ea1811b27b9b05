"""Labels, such as a phase or a driver's name, as numbers that a column can hold."""

import contextlib
import hashlib
import math
import unicodedata
from collections.abc import Iterable, Mapping

from trajcore.model.values import frozen_map

Labels = Mapping[str, tuple[str, ...]]
"""For each column of labels, the texts that occur in it."""

MOST_LABELS = 1000  # a column of more texts than this holds remarks or timestamps


def label_code(label: str) -> float:
    """The number that stands for a label. A numeral, such as the gear "2", stands for its value.

    It depends on the text alone, so that batches read apart, and a formula, agree on it. Its 48
    bits fit a float exactly, and two labels of one column will not share them.
    """
    with contextlib.suppress(ValueError):
        if "_" not in label and math.isfinite(number := float(label)):
            return number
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
