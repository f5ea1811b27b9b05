"""Numbers as people read them, and the mark of a note that is also a warning."""

import math

_WARNING = "Warning: "


def as_warning(note: str) -> str:
    """A note on the runs that the user should act on. It stays text, so a saved fit keeps it."""
    return _WARNING + note


def split_notes(notes: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """The warnings among these notes, without their mark, and then the others."""
    warnings = [note.removeprefix(_WARNING) for note in notes if note.startswith(_WARNING)]
    return warnings, [note for note in notes if not note.startswith(_WARNING)]


def number(value: float, digits: int = 4) -> str:
    """About this many significant digits, with an exponent only for the huge and the tiny."""
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "−∞" if value < 0 else "∞"
    if value == 0:
        return "0"
    if 1e-6 <= abs(value) < 1e10:
        decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
        text = f"{value:,.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
    else:
        mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
        text = f"{float(mantissa):.15g}e{exponent}"
    return text.replace("-", "−")


def percentage(value: float) -> str:
    """To one decimal, unless that would round a real difference to nothing."""
    plain = value == 0 or 0.1 <= abs(value) < 1e6
    return (f"{value + 0.0:,.1f}".replace("-", "−") if plain else number(value, 2)) + "%"


def amount(value: float, unit: str, digits: int = 4) -> str:
    """A cost with its unit."""
    return f"{number(value, digits)} {unit}".strip()


def rounded(part: float, whole: float) -> str:
    """A part of a whole, to between a hundredth and a thousandth of that whole."""
    return number(round(float(part), 2 - math.floor(math.log10(abs(whole) or 1.0))), 12)
