"""A plugin's options, from a problem file and from Python."""

from __future__ import annotations  # so that the annotations are text, the harder case

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

import attrs
import numpy as np
import pytest

import trajcore as tc
from trajcore_bases import Legendre
from trajcore_solvers.daqp_solver import Daqp

if TYPE_CHECKING:
    from decimal import Decimal


@attrs.frozen(kw_only=True, slots=False)
class Options:
    gain: float = attrs.field(validator=attrs.validators.gt(0))
    count: int = 1
    exact: bool = False
    label: str | None = None
    mode: Literal["fast", "careful"] = "fast"
    order: Literal[1, 2] = 1
    point: tuple[float, float] = (0, 0)
    grid: tuple[tuple[float, ...], ...] = ()
    prices: Mapping[str, float] | None = None
    unchecked: Decimal | None = None


@attrs.frozen(kw_only=True, slots=False)
class MyBasis(Options, Legendre):
    pass


@attrs.frozen(kw_only=True, slots=False)
class MySolver(Options, Daqp):
    pass


@attrs.frozen(kw_only=True)
class MyCost(Options, tc.CostModel):
    @property
    def inputs(self):
        return ("x",)

    def rate(self, values):
        return self.gain * values["x"]


PLUGIN = tc.Plugin(api=1, provides={"my-basis": MyBasis, "my-cost": MyCost, "my-solver": MySolver})
REGISTRY = tc.Registry.discover().with_plugin(PLUGIN)

X, COST = "[components.x]\n", '[cost]\nformula = "x"\n'
PLACES = {  # how a message names the table, and the file up to the plugin's options
    "basis": ("[components.x]", f'{COST}{X}basis = "my-basis"\nsize = 4\n'),
    "unsized basis": ("[components.x]", f'{COST}{X}basis = "my-basis"\n'),
    "cost": ("[cost]", f'{X}[cost]\nmodel = "my-cost"\n'),
    "solver": ("[search] solver", f'{X}{COST}[search.solver]\nname = "my-solver"\n'),
}


def load(folder, place, options):
    file = folder / "problem.toml"
    file.write_text(f'[references]\nfiles = "runs"\n{PLACES[place][1]}{options}')
    problem = tc.load_problem(file, lazy=True, registry=REGISTRY)
    if place == "unsized basis":
        return problem.bases["x"].sized(4)
    return problem.bases["x"] if place == "basis" else getattr(problem, place)


@pytest.mark.parametrize("place", PLACES)
def test_options_reach_the_plugin_frozen(tmp_path, place):
    options = 'gain = 2\nmode = "careful"\ngrid = [[1, 2.5], [4]]\nprices = { day = 3 }'
    plugin = load(tmp_path, place, options)
    assert (plugin.gain, plugin.mode, plugin.count) == (2, "careful", 1)
    assert (plugin.grid, plugin.prices) == (((1, 2.5), (4,)), {"day": 3})
    assert len({plugin, load(tmp_path, place, options)}) == 1


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("gian = 1", 'has no key "gian". Did you mean "gain"?'),
        ("", 'needs "gain": a number'),
        ('gain = "2"', "gain must be a number, but is '2'"),
        ("gain = true", "gain must be a number, but is True"),
        ("count = 2.5", "count must be a whole number"),
        ("exact = 1", "exact must be true or false"),
        ("label = 1", "label must be text in quotes"),
        (
            'mode = "carful"',
            'must be "fast" or "careful", but is \'carful\'. Did you mean "careful"',
        ),
        ("order = true", "order must be 1 or 2, but is True"),
        ("point = [1, 2, 3]", "point must be a list of 2 (each a number)"),
        ("grid = [1]", "grid must be a list (each a list (each a number))"),
        ('prices = { day = "3" }', "prices must be a table (each a number)"),
    ],
)
def test_a_mistake_names_the_file_the_table_and_the_key(tmp_path, place, options, message):
    with pytest.raises(tc.InputError) as caught:
        load(tmp_path, place, options)
    assert str(caught.value).startswith(f"problem.toml: {PLACES[place][0]}")
    assert message in str(caught.value)


@pytest.mark.parametrize("place", ["basis", "cost", "solver"])
def test_the_plugins_own_refusal_is_an_input_error(tmp_path, place):
    with pytest.raises(tc.InputError, match="refused its options: 'gain' must be > 0"):
        load(tmp_path, place, "gain = -1")


def test_a_refusal_by_an_unsized_basis_comes_with_the_fit():
    runs = tc.ReferenceSet.from_tables([{"x": np.arange(20.0) * k} for k in (1, 2, 3)])
    basis = tc.basis("my-basis", gain=-1, registry=REGISTRY)
    with pytest.raises(tc.InputError, match="'gain' must be > 0"):
        tc.fit(tc.Problem(references=runs, bases={"x": basis}, cost="x"))


def test_python_is_checked_alike_and_may_pass_numpy_numbers():
    made = tc.cost("my-cost", gain=np.float32(2), count=np.int64(3), registry=REGISTRY)
    assert made == MyCost(gain=2, count=3)
    with pytest.raises(tc.InputError, match='The cost "my-cost": grid must be a list'):
        tc.cost("my-cost", gain=1, grid=np.array(1.0), registry=REGISTRY)
    with pytest.raises(tc.InputError, match="grid holds NaN"):
        tc.cost("my-cost", gain=1, grid=[[1, np.nan]], registry=REGISTRY)
    with pytest.raises(tc.InputError, match='takes its options by name: "gain"'):
        tc.cost("my-cost", 1, registry=REGISTRY)
