"""JSON and JSON Lines."""

import json
import re
from collections.abc import Mapping
from typing import Any, ClassVar

import attrs

from trajcore import InputError, Reader
from trajcore_readers.nesting import tables
from trajcore_readers.text import also_compressed, unpacked

_START = re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"\n]*"\s*:')
_INDEX = re.compile(r"[-\d][-+\d.:TZ ]*")


@attrs.frozen
class JsonReader(Reader):
    """Records or columns in JSON, however they are nested, or one record a line."""

    extensions: ClassVar = also_compressed(".json", ".jsonl", ".ndjson", ".geojson")
    priority: ClassVar[int] = -1

    def recognises(self, head: bytes) -> bool | None:
        # One line of JSON may also be the preamble of a CSV file, so the second must fit too.
        lines = head.splitlines()
        return True if len(lines) > 1 and all(map(_START.match, lines[:2])) else None

    def read(self, path: str) -> Mapping[str, Any]:
        with unpacked(path) as stream:
            content = stream.read()
        text = content.decode(json.detect_encoding(content), "replace")
        try:
            data = json.loads(text)
        except json.JSONDecodeError as error:
            data = _lines(text, error)
        if isinstance(data, list) and data and all(isinstance(row, list) for row in data):
            return {"": data}
        return tables(_unindexed(data))


def _lines(text: str, error: json.JSONDecodeError) -> list[Any]:
    """One record a line. A damaged line becomes an empty row, so that it is counted as dropped."""
    records = []
    for line in filter(str.strip, re.split("[\r\n]", text)):
        try:
            record = json.loads(line.strip().rstrip(","))
        except json.JSONDecodeError:
            record = None
        records.append(record if isinstance(record, dict | list) else {})
    if 2 * sum(map(bool, records)) <= len(records):
        raise InputError(f"it is not valid JSON ({error.msg} in line {error.lineno})")
    return records


def _unindexed(data: Any) -> Any:
    """Objects whose keys are row numbers or times, as pandas writes them, as lists."""
    if not isinstance(data, dict):
        return data
    inner = list(data.values())
    if not inner or not all(isinstance(each, dict) for each in inner):
        return data
    if all(map(_INDEX.fullmatch, data)):
        return [{"index": index, **record} for index, record in data.items()]
    index = list(dict.fromkeys(key for column in inner for key in column))
    if all(map(_INDEX.fullmatch, index)):
        return {"index": index} | {name: list(map(each.get, index)) for name, each in data.items()}
    return data
