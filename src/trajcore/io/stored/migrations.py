"""Saved fits of earlier formats, rewritten in today's."""

from typing import Any

from trajcore.model.values import Array


def from_format_1(
    texts: dict[str, Any], arrays: dict[str, Array]
) -> tuple[dict[str, Any], dict[str, Array]]:
    """Format 1 had fixed keys, and arrays named "FIELD", "context NAME" or "learnt FIELD"."""
    groups: dict[str, dict[str, Any]] = {"": {}, "context": {}, "learnt": {}}
    for name, array in arrays.items():
        group, field = name.split(" ", 1) if " " in name else ("", name)
        stored = {"array": name, "shape": array.shape, "type": "f"}
        groups[group][field] = stored if array.ndim else {"number": repr(float(array))}

    names, origin, learner = [basis["name"] for basis in texts["bases"]], texts["origin"], None
    periods = {name: origin.get(f"period of {name}") for name in names}
    space = _value(
        "space.Space",
        bases={"pairs": [[name, {"plugin": f"basis of {name}"}] for name in names]},
        periods={"pairs": [[name, float(text)] for name, text in periods.items() if text]},
    )
    projection = _value(
        "projection.Projection",
        space=space,
        names=texts["names"],
        context={"pairs": list(groups["context"].items())},
        left_out=[_value("references.LeftOut", **run) for run in texts["left_out"]],
        notes=texts["notes"],
        **groups[""],
    )
    learnt = None
    if texts["learner"] is not None:
        learner = dict(texts["learner"])
        fields = {"learner": {"plugin": "learner"}, "inputs": learner.pop("inputs")}
        learnt = _value("learner.LearntCost", **fields, **groups["learnt"])
    values = {"projection": projection, "learnt": learnt}
    return {"origin": origin, "bases": texts["bases"], "learner": learner, "values": values}, arrays


def _value(kind: str, /, **fields: Any) -> dict[str, Any]:
    return {"class": f"trajcore.model.{kind}", "fields": fields}
