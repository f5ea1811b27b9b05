"""What is known of each run as a whole: a side table, labels, selection and passes. Simulated."""

import attrs
import numpy as np
import pandas as pd
import polars as pl
import pytest

import trajcore as tc
from simulated import legendre
from trajcore.io.tables import Archive

S = np.linspace(0, 1, 61)
COUNT = 24
NAMES = [f"ride_{number:02}" for number in range(COUNT)]
SURFACES = ["tarmac", "gravel", "sand"] * (COUNT // 3)
DRAG = {"tarmac": 0, "gravel": 30, "sand": 10}  # in no order of any code or alphabet
MASS = np.linspace(60, 106, COUNT)
TABLE = {"ride": NAMES, "surface": SURFACES, "mass": MASS}


def rides():
    rng = np.random.default_rng(0)
    speeds = [np.polynomial.legendre.legval(2 * S - 1, rng.normal([6, 0, 0], 0.6)) for _ in NAMES]
    return {
        name: {"time": 10 * S, "v": v, "power": v**2 + DRAG[surface]}
        for name, v, surface in zip(NAMES, speeds, SURFACES, strict=True)
    }


def problem(tables=None, **settings):
    usual = {
        "references": tc.ReferenceSet.from_tables(tables or rides(), time="time"),
        "bases": legendre(v=3),
        "cost": "v**2",
        "endpoints": tc.Endpoints(integral={"v": 60}),
        "table": TABLE,
        "keep": True,
        "radius": 50,
        "envelope": False,
    }
    return tc.Problem(**(usual | settings))


def reasons(fit):
    return {run.name: run.reason for run in fit.projection.left_out}


@pytest.mark.parametrize("surface", DRAG)
@pytest.mark.parametrize("inputs", [None, ["v", "surface"]])
def test_a_learnt_cost_knows_what_each_label_adds(surface, inputs):
    cost = tc.cost("polynomial", measured="power", inputs=inputs)
    solution = tc.optimise(problem(cost=cost, context={"surface": surface}))
    assert solution.cost == pytest.approx(10 * (36 + DRAG[surface]), rel=2e-3)


def test_a_label_may_be_a_column_of_the_logs_and_be_compared_in_a_formula():
    tables = {
        name: table | {"surface": [surface] + [None] * 60}
        for (name, table), surface in zip(rides().items(), SURFACES, strict=True)
    }
    tables["ride_04"]["surface"][30] = "sand"
    cost = "v**2 + where(surface == 'sand', 7, 0)"
    asked = problem(tables, table=None, cost=cost, context={"surface": "sand"})
    solution = tc.optimise(asked)
    assert solution.cost == pytest.approx(430)
    assert "changes its label" in reasons(solution.fit)["ride_04"]
    other = attrs.evolve(asked, context={"surface": "gravel"})
    assert tc.optimise(other, fitted=solution.fit).cost == pytest.approx(360)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"context": {"surface": "ice"}}, '"gravel", "sand", "tarmac"'),
        ({"select": "surface == 'ice'"}, '"gravel", "sand", "tarmac"'),
        ({"context": {"surface": "sand"}, "cost": "where(surface == 'ice', 2, 1)"}, '"gravel"'),
        ({"context": {"surface": 2}}, "holds text"),
        ({"sources": {"v": "v * surface"}}, "holds text"),
        ({"context": {"masss": 2}}, 'Did you mean "mass"'),
        ({"select": "v > 6"}, "only a part of the run"),
        ({"select": "mass > 1000"}, "is not met"),
        ({"table": "rides.csv"}, "data frame"),
    ],
)
def test_what_cannot_be_meant_is_refused(settings, message):
    with pytest.raises(tc.InputError, match=message):
        tc.optimise(problem(**settings))


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(TABLE).iloc[::-1],
        pd.DataFrame(TABLE).set_index("ride").astype({"surface": "category"}),
        pl.DataFrame(TABLE),
        TABLE | {"ride": [f"logs\\{name.upper()}.csv.gz" for name in NAMES]},
    ],
    ids=["pandas", "indexed", "polars", "paths"],
)
def test_a_source_may_use_a_constant_of_its_run(table):
    runs = tc.fit(problem(table=table, sources={"v": "mass + 0 * v"})).projection
    assert runs.ends[:, 0, 0] == pytest.approx(MASS)


def test_a_run_that_is_not_in_the_table_or_is_in_it_twice_is_named():
    rows = [*range(1, COUNT), 5]
    table = {name: [column[row] for row in rows] for name, column in TABLE.items()}
    why = reasons(tc.fit(problem(table=table)))
    assert why.keys() == {"ride_00", "ride_05"}
    assert "no row" in why["ride_00"]
    assert "more than once" in why["ride_05"]


@pytest.mark.parametrize(
    ("select", "wanted"),
    [
        ("mass < 80 and surface != 'sand'", lambda v, mass, on: mass < 80 and on != "sand"),
        ("peak(v) - lowest(v) < 1.5", lambda v, mass, on: np.ptp(v) < 1.5),
        ("end(v) > start(v)", lambda v, mass, on: v[-1] > v[0]),
        ("integral(v) > 6 * duration()", lambda v, mass, on: np.trapezoid(v, S) > 6),
        ("mean(double) > 12", lambda v, mass, on: np.trapezoid(v, S) > 6),
        ("lowest(d(v)) > -0.3", lambda v, mass, on: np.gradient(v, 10 * S).min() > -0.3),
    ],
)
def test_select_keeps_the_runs_that_pass_and_lists_the_others(select, wanted):
    asked = problem(select=select, bases=legendre(v=3, double=3), sources={"double": "2 * v"})
    fit = tc.fit(asked)
    rows = zip(rides().items(), MASS, SURFACES, strict=True)
    passing = [name for (name, table), mass, on in rows if wanted(table["v"], mass, on)]
    assert 1 < len(passing) < COUNT
    assert list(fit.projection.names) == passing
    assert reasons(fit).keys() == set(NAMES) - set(passing)


def lifts(*tops):
    """A log that goes from 0 to each top and back, one metre a second."""
    corners = np.cumsum([0, *np.repeat(tops, 2)])
    time = np.arange(corners[-1] + 1.0)
    h = np.interp(time, corners, [0, *(h for top in tops for h in (top, 0))])
    return {"time": time, "h": h, "odometer": 500 + time}


def passes(**settings):
    logs = {"monday": lifts(20, 8, 30), "tuesday": lifts(9), "wednesday": lifts(16)}
    usual = {"bases": legendre(h=2), "cost": "h", "endpoints": tc.Endpoints(), "table": None}
    return tc.fit(problem(logs, passes="all", start_when="h >= 5", **(usual | settings)))


def test_every_pass_that_reaches_the_end_is_a_run_with_its_own_start():
    fit = passes(end_when="h >= 15", sources={"h": "odometer - start(odometer)"})
    assert fit.projection.names == ("monday#1", "monday#2", "wednesday#1")
    assert fit.projection.ends[..., 0].tolist() == [[0, 10]] * 3
    assert reasons(fit).keys() == {"tuesday"}


def test_without_an_end_a_pass_lasts_while_its_start_holds():
    assert passes().projection.durations.tolist() == [30, 6, 50, 8, 22]


def test_a_pass_takes_its_own_row_or_else_that_of_its_log():
    table = {"run": ["monday", "monday#2", "wednesday"], "load": [1, 2, 3]}
    fit = passes(end_when="h >= 15", table=table, context={"load": 2})
    assert fit.projection.context["load"].tolist() == [1, 2, 3]


def test_a_cut_may_use_a_whole_log_number_and_a_constant():
    table = {"run": ["a", "b"], "floor": [2, 4]}
    settings = {"bases": legendre(h=2), "cost": "h", "endpoints": tc.Endpoints(), "table": table}
    cut = {"start_when": "h >= floor", "end_when": "h >= peak(h)"}
    runs = tc.fit(problem({"a": lifts(10), "b": lifts(7, 20)}, **settings, **cut)).projection
    assert runs.ends[..., 0].tolist() == [[2, 10], [4, 20]]


FILE = """
references = { files = ".", time = "time", table = "rides.csv", select = "mass < 100" }
components.v.size = 3
endpoints.v.integral = 60
context.surface = "gravel"
cost = { model = "polynomial", measured = "power" }
search = { radius = 50, envelope = false }
"""


def test_a_saved_fit_needs_neither_runs_nor_table_but_notices_a_changed_one(tmp_path):
    for name, table in rides().items():
        pd.DataFrame(table).to_csv(tmp_path / f"{name}.csv", index=False)
    pd.DataFrame(TABLE).to_csv(tmp_path / "rides.csv", index=False)

    def load(text=FILE):
        (tmp_path / "p.toml").write_text(text)
        return tc.load_problem(tmp_path / "p.toml", lazy=True)

    def answer(text=FILE):
        return tc.optimise(load(text), fitted=tc.load_fit(tmp_path / "fit.json", load(text))).cost

    tc.save_fit(tc.fit(load()), tmp_path / "fit.json")
    pd.DataFrame(TABLE | {"rider": "ann"}).to_csv(tmp_path / "rides.csv", index=False)
    assert answer() == pytest.approx(660, rel=2e-3)
    pd.DataFrame(TABLE | {"mass": MASS[::-1]}).to_csv(tmp_path / "rides.csv", index=False)
    with pytest.raises(tc.InputError, match='"mass" of the run "ride_00"'):
        answer()
    for file in tmp_path.glob("*.csv"):
        file.unlink()
    assert answer(FILE.replace("gravel", "sand")) == pytest.approx(460, rel=2e-3)
    for change in ('select = "mass < 90"', 'select = "mass < 100", missing = 0'):
        with pytest.raises(tc.InputError, match="does not hold"):
            answer(FILE.replace('select = "mass < 100"', change))


def test_the_fit_is_the_same_from_many_batches_on_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    for number, (name, table) in enumerate(rides().items()):
        meter = (np.cumsum(table["power"]) + 40 * number) % 1024
        meter[5 + 2 * number] = -99
        log = pd.DataFrame({"v": table["v"], "meter": meter, "on": "yes", "wet": SURFACES[number]})
        log.loc[30, "on"] = "no"
        log.to_csv(tmp_path / f"{name}.csv", index=False)
    columns = {"columns": ["v", "meter"], "labels": ["on", "wet"]}
    whole = problem(
        references=Archive(files=sorted(tmp_path.iterdir()), **columns),
        cost=tc.cost("polynomial", measured="d(meter)"),
        step=0.5,
        passes="all",
        start_when="on == 'yes'",
        select="mass > 65",
        context={"wet": "sand", "mass": 80},
    )
    apart = attrs.evolve(whole, references=attrs.evolve(whole.references, batch_rows=100))
    assert apart.references.batch_count() > 10
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        runs = tc.fit(apart, executor=client.get_executor()).projection
    wanted = tc.fit(whole).projection
    assert (len(runs), runs.notes, runs.left_out) == (42, wanted.notes, wanted.left_out)
    assert "-99" in runs.notes[0]
    assert runs.context == wanted.context
    assert runs.rates == pytest.approx(wanted.rates)


def test_a_placeholder_in_a_context_costs_its_run_and_is_named():
    table = TABLE | {"mass": np.where(np.arange(COUNT) == 5, -999, MASS)}
    fit = tc.fit(problem(table=table, context={"mass": 80}))
    assert list(reasons(fit)) == ["ride_05"]
    assert any('-999 in "mass"' in note for note in fit.projection.notes)
