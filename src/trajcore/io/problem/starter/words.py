"""What a column's name hints at, for the choices that its behaviour leaves open."""

import re
import unicodedata

TIME = re.compile(
    r"time|\b(t|ts|s|ms|us|secs?|seconds|millis|micros|epoch|utc|clock|elapsed|zeit|temps|tiempo)\b"
    r"|^x value$"  # LabVIEW's
)
COUNTER = re.compile(
    r"\b(index|idx|step|row|line|frame|samples?|rec(ord)?|seq(uence)?|packet|count(er)?|cnt|scan"
    r"|i|n|no|nr|num(ber)?|id|unnamed)\b"
)
TAG = re.compile(r"\b(tag|sensor|channel|signal|variable|param\w*|metric|value)\b")
RUN = re.compile(r"\b(run|flight|trip|trial|lap|batch|lot|voyage|episode|test)\b")
COORDINATE = re.compile(r"\b([pv]?[xyz]|lat(itude)?|lon(gitude)?|lng|east\w*|north\w*|joint)\b")
MOTION = re.compile(
    COORDINATE.pattern + r"|^[hqv]( \d+)?$"
    r"|\b(alt\w*|height|depth|level|pos\w*|dist\w*|speed|vel\w*|[ict]as|sog|mach)\b"
)
DIRECTION = re.compile(
    r"\b(heading|hdg|track|trk|course|crs|cog|bearing|brg|azimuth|dir(ection)?)\b"
)
CONSUMPTION = re.compile(
    r"fuel|energy|power|consum|steam|\b(f?flow|ff|maf|k?wh?|mwh?|watts?|m?ah|gas|soc|kj|joules?)\b"
)
VOLTS = re.compile(r"volt|\b(batt?(ery)?|bus|dc) [uv]\b")
AMPS = re.compile(r"current|\bamps?\b|\b(batt?(ery)?|bus|dc) [ia]\b")


def words(name: str) -> list[str]:
    """A name in lower-case ASCII words and numbers: AltMSL2 gives alt, msl and 2."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return [word.lower() for word in re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", plain)]


def hints_at(pattern: re.Pattern[str], name: str) -> bool:
    """Whether a name has one of a pattern's words, with or without its capitals as breaks."""
    plain = " ".join(words(name)), " ".join(words(name.lower()))
    return any(map(pattern.search, plain))


def names_time(name: str) -> bool:
    """Whether a name says time. A unit such as the s of climb_m_s does so only alone."""
    *before, last = words(name) or [""]
    return hints_at(TIME, " ".join(before) if before and last in ("s", "ms", "us") else name)
