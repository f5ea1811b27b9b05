"""Functions that read numbers of the whole run, such as an integral, an end value or a peak."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import attrs

from trajcore.model.constraint import read_only
from trajcore.model.cost import CostModel, Values
from trajcore.model.errors import InputError
from trajcore.model.values import Array, Value, content, frozen_map


@attrs.frozen
class Integral(Value):
    """The integral of `function` over the time of the run."""

    function: CostModel


@attrs.frozen
class Sum(Value):
    """`weights @ function(nodes)`, at fixed fractions of the run. By default, the end value."""

    function: CostModel
    nodes: Array = attrs.field(default=(1.0,), converter=read_only, eq=content)
    weights: Array = attrs.field(default=(1.0,), converter=read_only, eq=content)


@attrs.frozen
class Peak(Value):
    """The greatest value of `function`; with a `width`, a smooth one at most that much greater."""

    function: CostModel
    width: float = 0.0


Term = Integral | Sum | Peak


class Parts(NamedTuple):
    """A function taken apart.

    Attributes:
        outer: A function of one instant, whose inputs include the names of the `terms`.
        terms: The whole-run numbers that it reads.
        domain: Functions that must not be negative for it to have a value: the arguments of its
            roots. `outer` takes them as 0 where they are, so that rounding gives no NaN.
    """

    outer: CostModel
    terms: Mapping[str, Term]
    domain: tuple[CostModel, ...] = ()


class Structured(CostModel):
    """A function whose structure the search can use: its whole-run numbers, roots and kinks."""

    __slots__ = ()

    @property
    def has_jumps(self) -> bool:
        """Whether it may jump, so that its integral needs fine nodes."""
        return False

    def parts(self) -> Parts:
        return Parts(self, {})

    def smoothed(self, width: float, typical: Values) -> CostModel:
        """With each kink and jump rounded, over this share of its size at the `typical` inputs.

        It is asked of `Parts.outer`, which returns itself if it has none.
        """
        return self

    def alternatives(self) -> tuple[CostModel, ...]:
        """For an `or`, its sides: it is at most 0 wherever one of these functions is."""
        return ()


def parts_of(function: CostModel) -> Parts:
    """Any function's parts."""
    return function.parts() if isinstance(function, Structured) else Parts(function, {})


def has_jumps(function: CostModel) -> bool:
    """Whether any function is known to jump."""
    return isinstance(function, Structured) and function.has_jumps


@attrs.frozen
class WholeRun(Structured):
    """A function of whole-run numbers, and perhaps of the instant too.

    Attributes:
        outer: A function whose inputs are names of `terms`, or variables.
        terms: The whole-run numbers.
    """

    outer: CostModel
    terms: Mapping[str, Term] = attrs.field(converter=frozen_map)

    @property
    def inputs(self) -> tuple[str, ...]:
        own = [name for name in self.outer.inputs if name not in self.terms]
        inner = [name for term in self.terms.values() for name in term.function.inputs]
        return tuple(dict.fromkeys(own + inner))

    def rate(self, values: Values) -> Array:
        raise needs_the_whole_run(self.terms)

    @property
    def has_jumps(self) -> bool:
        return any(map(has_jumps, (self.outer, *(term.function for term in self.terms.values()))))

    def parts(self) -> Parts:
        outer, terms, domain = parts_of(self.outer)
        domain = tuple(WholeRun(argument, self.terms) for argument in domain)
        read = {name: term for name, term in self.terms.items() if name in outer.inputs}
        return Parts(outer, {**read, **terms}, domain)


def needs_the_whole_run(names: Collection[str]) -> InputError:
    """The error for a whole-run number where only single instants are at hand."""
    return InputError(
        f"{next(iter(names))} is a number of the whole run, and cannot be used here, where only "
        "single instants are known. Use it in a total, a constraint or a source."
    )


def is_total(function: CostModel, context: Collection[str] = ()) -> bool:
    """Whether it is one number for the run: it reads whole-run numbers, and nothing that varies."""
    outer, terms, *_ = parts_of(function)
    return bool(terms) and all(name in terms or name in context for name in outer.inputs)


def domain_of(function: CostModel) -> tuple[CostModel, ...]:
    """The arguments of all its roots, those inside its integrals and peaks too."""
    _, terms, domain = parts_of(function)
    inner = (term.function for term in terms.values() if not isinstance(term, Sum))
    return (*domain, *(argument for each in inner for argument in domain_of(each)))


def cost_term(cost: CostModel, context: Collection[str]) -> Integral | Sum:
    """The cost of a run: a total as it is, and a rate integrated."""
    return Sum(cost) if is_total(cost, context) else Integral(cost)
