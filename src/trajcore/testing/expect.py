"""How a check fails. Not by `assert`, which `python -O` would remove."""

import numpy as np
from numpy.typing import ArrayLike


def require(holds: object, message: str) -> None:
    """Fail with `message`, which gives the fault and then the cure."""
    if not holds:
        raise AssertionError(message)


def require_close(found: ArrayLike, expected: ArrayLike, within: ArrayLike, message: str) -> None:
    """Fail unless each entry is `within` this much of the one expected, and show the worst."""
    found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    require(found.shape == expected.shape, f"{message}\nShape {found.shape}, not {expected.shape}.")
    excess = np.nan_to_num(np.abs(found - expected) - np.asarray(within), nan=np.inf)
    if (excess > 0).any():
        worst = np.unravel_index(excess.argmax(), excess.shape)
        place = f" at index {[int(index) for index in worst]}" if worst else ""
        raise AssertionError(
            f"{message}\nFound {found[worst]:.9g}{place}, but expected {expected[worst]:.9g}."
        )


def require_array(found: object, shape: tuple[int, ...], call: str) -> None:
    """Fail unless `call` returned a float64 array of this shape."""
    if not isinstance(found, np.ndarray) or found.dtype != np.float64:
        kind = getattr(found, "dtype", type(found).__name__)
        raise AssertionError(f"{call} returned {kind}. Return a NumPy array of float64.")
    require(found.shape == shape, f"{call} returned shape {found.shape}. Return shape {shape}.")
