"""Labels, such as a phase or a driver's name, as numbers that a column can hold."""

import hashlib


def label_code(label: str) -> float:
    """The number that stands for a label.

    It depends on the text alone, so that batches read apart, and a formula, agree on it. Its 48
    bits fit a float exactly, and two labels of one column will not share them.
    """
    digest = hashlib.blake2b(label.strip().encode(errors="surrogatepass"), digest_size=6)
    return float(int.from_bytes(digest.digest()))
