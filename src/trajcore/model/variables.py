"""The names by which costs and constraints refer to a trajectory: x, d(x), d(d(x)) and t."""

from collections.abc import Collection

from trajcore.model.errors import InputError, suggestion

TIME = "t"
PROGRESS = "<progress>"  # the argument s of the bases, from 0 to 1
_CUMULATIVE = "cumulative("


def derivative_name(component: str, order: int) -> str:
    """The name of a component's derivative of this order. Order -1 is its integral so far."""
    if order < 0:
        return f"{_CUMULATIVE}{component})"
    if order and component != component.strip():
        component = f"`{component}`"  # or its padding would be taken for the formula's
    return "d(" * order + component + ")" * order


def split_variable(name: str) -> tuple[str, int]:
    """The component that a name refers to, and the order of the derivative."""
    if name.startswith(_CUMULATIVE) and name.endswith(")"):
        return name[len(_CUMULATIVE) : -1], -1
    order = 0
    while name.startswith("d(") and name.endswith(")"):
        name, order = name[2:-1].strip().strip("`"), order + 1
    return name, order


def check_variable(
    variable: str, components: Collection[str], context: Collection[str], where: str
) -> None:
    """Refuse a name that is not the time, a context, or a component or its derivative."""
    name, order = split_variable(variable)
    if variable != TIME and variable not in context and name not in components:
        known = components if order else (*components, *context, TIME)
        raise InputError(
            f'{where} uses "{name}", which is not a component. {suggestion(name, known)}'
        )
