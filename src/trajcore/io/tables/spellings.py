"""Local spellings of a time, rewritten in the one form that `stamps` parses."""

import re

import polars as pl

# Words that are safe on either side of a clock.
_AM = (
    "am 上午 早上 凌晨 清晨 午前 오전 ص صباحا صباحًا ق.ظ πμ π.μ öö dop vorm дп पूर्वाह्न ก่อนเที่ยง לפנה״צ"
)
_PM = "pm 下午 晚上 中午 傍晚 午後 오후 م مساء مساءً ب.ظ μμ μ.μ ös odp nachm пп अपराह्न หลังเที่ยง אחה״צ"
# Before a clock, these could end a date: "Sa" is also Saturday.
_AM_AFTER = "a.m a sa fm f.m vm ap pg de pd"
_PM_AFTER = "p.m p ch em e.m nm ip ptg du md"

_CLOCK = r"\d\d?:\d\d?(?::\d\d?)?(?:[.,]\d+)?"
_INVISIBLE = "[\u200e\u200f\u061c]"
_ZEROS = "٠۰०০๐"  # of the Arabic, Persian, Devanagari, Bengali and Thai digits
_DIGITS = {chr(ord(zero) + digit): str(digit) for zero in _ZEROS for digit in range(10)}

_CLOCK_FORMS = (
    # 20240131T235958
    (r"^(\d{4})(\d\d)(\d\d)[t_ -]?(\d\d)(\d\d)(\d\d)", "${1}-${2}-${3} ${4}:${5}:${6}"),
    # 23h59m58s and 23時59分58秒
    (
        r"(\d\d?) ?[h時时시] ?(\d\d?) ?(?:min|[m分분]) ?(\d\d?(?:[.,]\d+)?) ?[s秒초]?",
        "${1}:${2}:${3}",
    ),
    # 23.59.58 and 23-59-58, after a date
    (r"^([^:]*\d[^:]+\d[^:]*[\st_,]\D*)(\d\d?)[.-](\d\d)[.-](\d\d)\b", "${1}${2}:${3}:${4}"),
    (r"^([^:]*\d[./-]\d+[./-]\d+\.?,? (?:klo )?\d\d?)\.(\d\d)$", "${1}:${2}"),
    # 23:59:58:250
    (r"(\d:\d\d:\d\d):(\d{3}|\d{6})\b", "${1}.${2}"),
    # 31/jan/2024:23:59:58
    (r"(\D\d{4}|^\d{4}-\d\d-\d\d)[:-](\d\d:\d\d:\d\d)", "${1} ${2}"),
    # 2024.01.31.23.59.58
    (r"^(\d{4})\D(\d\d)\D(\d\d)[-.](\d\d)[-.](\d\d)[-.](\d\d)", "${1}-${2}-${3} ${4}:${5}:${6}"),
    # 23:59:58 31/01/2024
    (rf"^({_CLOCK}\D*?),? (\d+[./-]\w+[./-]\d+)$", "${2} ${1}"),
)


def _any_of(words: str) -> str:
    spelt = (re.escape(word).replace(r"\.", r"\.\s?") for word in words.split())
    return rf"(?:{'|'.join(spelt)})\.?"


def _halves(words: str, only_after: str, half: str) -> tuple[tuple[str, str], ...]:
    return (
        (rf"({_CLOCK})\s*{_any_of(f'{words} {only_after}')}($|[\s,+-])", f"${{1}} {half}${{2}}"),
        (rf"(^|[\s\d.,日일]){_any_of(words)}\s*({_CLOCK})", f"${{1}} ${{2}} {half}"),
    )


_HALVES = (*_halves(_AM, _AM_AFTER, "am"), *_halves(_PM, _PM_AFTER, "pm"))


def standard(text: pl.Series) -> pl.Series:
    """Lower-case times with ASCII digits, colons in the clock, and "am" or "pm" after it."""
    if text.str.contains(r"[^\x00-\x7f]").any():
        text = text.str.normalize("NFKC").str.replace_all(_INVISIBLE, "").str.replace_many(_DIGITS)
    for pattern, replacement in (*_CLOCK_FORMS, *_HALVES):
        if text.str.contains(pattern).any():  # far quicker than a replacement that finds nothing
            text = text.str.replace(pattern, replacement)
    return text.str.strip_chars()


def with_english_halves(text: pl.Series) -> pl.Series:
    """Times in which the local words for morning and afternoon are AM and PM, where they stood."""
    for words, half in ((f"{_AM} {_AM_AFTER}", "AM"), (f"{_PM} {_PM_AFTER}", "PM")):
        pattern = rf"(?i)(^|[^\pL]){_any_of(words)}($|[^\pL])"
        text = text.str.replace(pattern, f"${{1}}{half}${{2}}")
    return text
