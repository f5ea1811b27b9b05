import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajcore as tc
from plots.drawn import band, curves, key, levels, marked, panel, points
from simulated import crossings, effort, legendre
from trajcore.plots import plot_components, plot_path
from trajcore.plots.plane import planes_of
from trajcore.plots.scene import Scene


@pytest.fixture(scope="module")
def figure(solution):
    return plot_components(solution)


def test_each_component_and_each_limited_rate_has_a_panel(figure):
    assert [axes.get_ylabel() for axes in figure.axes] == ["x", "y", "d(x)"]


@pytest.mark.parametrize(("variable", "name", "order"), [("y", "y", 0), ("d(x)", "x", 1)])
def test_the_answer_is_drawn_over_its_own_time(figure, solution, variable, name, order):
    times, values = points(panel(figure, variable), "Optimised run")
    assert (times[0], times[-1]) == (0, solution.duration)
    assert_allclose(values, solution.trajectory(times, derivative=order)[name], atol=1e-12)


@pytest.mark.parametrize("variable", ["y", "d(x)"])
def test_the_runs_are_the_simulated_ones_with_the_best_marked(figure, family, variable):
    s = np.linspace(0, 1, 201)
    runs = [family.values(point, s) for point in family.points[np.argsort(family.costs(effort))]]
    expected = np.array([np.column_stack([run["t"], run[variable]]) for run in runs])
    assert_allclose(curves(panel(figure, variable), "Best run"), expected[:1], atol=1e-9)
    assert_allclose(curves(panel(figure, variable), "Other runs"), expected[1:], atol=1e-9)


def test_a_limit_is_in_the_panels_unit_and_shades_the_far_side(figure):
    for variable, name, value, end in (("y", "roof", 0.8, 1), ("d(x)", "pace", 0.2, 0)):
        axes = panel(figure, variable)
        assert levels(axes, "Limit") == pytest.approx([value])
        (shade,) = marked(axes, "Not allowed")
        edges = shade.get_y(), shade.get_y() + shade.get_height()
        assert sorted(edges) == pytest.approx(sorted([value, axes.get_ylim()[end]]))
        assert [text.get_text() for text in axes.texts] == [name]
    assert not marked(panel(figure, "x"), "Limit")


def test_a_distant_limit_is_given_in_words(family):
    axes = panel(plot_components(family.solve(constraints={"sky": "-y >= -500"})), "y")
    assert axes.get_ylim()[1] < 1
    assert [text.get_text() for text in axes.texts] == ["sky: 500, off the scale"]


def test_the_key_names_only_what_is_drawn(family):
    assert key(plot_components(family.solve())) == ["Optimised run", "Best run", "Other runs"]


def test_the_band_holds_nine_tenths_of_the_samples(family):
    solution = family.solve(duration=2)
    samples = tc.sample(solution, 400, seed=1)
    axes = panel(plot_components(solution, samples=samples), "y")
    times, low, high = (edge[50:150] for edge in band(axes, "90% of the samples"))
    draws = np.array([samples.trajectory(index)(times)["y"] for index in range(400)])
    assert ((draws < low).sum(axis=0) == 20).all()
    assert ((draws > high).sum(axis=0) == 20).all()
    with pytest.raises(tc.InputError, match="other bases"):
        plot_components(family.solve(bases=legendre(x=5, y=5)), samples=samples)


def test_the_path_and_its_obstacle_are_drawn_to_one_scale(solution):
    (axes,) = plot_path(solution).axes
    table = solution.table(201)
    assert_allclose(points(axes, "Optimised run"), [table["x"], table["y"]], atol=1e-12)
    assert axes.get_aspect() == 1
    ends = [line.get_xydata()[0].tolist() for line in marked(axes, "Endpoints and waypoints")]
    assert sorted(ends) == [[0, 0], [1, 0]]
    roof, island = (edge.get_paths()[0].vertices for edge in marked(axes, "Limit"))
    assert_allclose(roof[:, 1], 0.8)
    assert_allclose(np.hypot(*(island - [0.5, 0.1]).T), 0.2, atol=1e-4)
    (shade,) = marked(axes, "Not allowed")[1].get_paths()
    assert shade.contains_points([[0.5, 0.1], [0.5, 0.4]]).tolist() == [True, False]


def test_the_other_groups_answer_is_drawn_on_its_own_side():
    family = crossings(40)
    sides = family.points * [0, 0, 1, 1, 0] - np.outer(np.arange(40) % 2, [0, 0, 1.2, 0, 0])
    (axes,) = plot_path(attrs.evolve(family, points=sides).solve(clusters=2)).axes
    assert points(axes, "Optimised run")[1][100] > 0.2
    assert points(axes, "Other clusters' answers")[1][100] < -0.4


@pytest.mark.parametrize(
    ("first", "second", "scale", "expected"),
    [
        ("lat", "lon", 1000, [("lon", "lat")]),
        ("pos_x", "pos_y", 1000, [("pos_x", "pos_y")]),
        ("altitude", "mach", 1000, []),
        ("altitude", "speed", 1, []),
    ],
)
def test_a_plane_is_offered_only_for_coordinates(family, first, second, scale, expected):
    tables = [{"t": t["t"], first: scale * t["x"], second: t["y"]} for t in family.tables()]
    bases = legendre(**{first: 4, second: 4})
    solution = family.solve(f"d({second})**2", tables=tables, bases=bases)
    assert planes_of(Scene(solution)) == expected


@pytest.mark.parametrize(
    ("plot", "variables", "message"),
    [
        (plot_components, ["z"], '"z"'),
        (plot_components, [], "must name components"),
        (plot_path, ("x", "x"), "two different"),
    ],
)
def test_wrong_variables_are_refused(solution, plot, variables, message):
    with pytest.raises(tc.InputError, match=message):
        plot(solution, variables=variables)


def trips(**settings):
    """Simulated trips of 100 m that speed up until 30 m, and then slow down."""
    rng, s, tables = np.random.default_rng(0), np.linspace(0, 1, 101), []
    for _ in range(20):
        x = 100 * s + rng.normal([0, -10], 8) @ [s * (1 - s), s * (1 - s) * (1 - 2 * s)]
        gear = np.where(x < 30, "low", "high")
        tables.append({"t": s * rng.uniform(18, 22), "x": x, "gear": gear})
    references = tc.ReferenceSet.from_tables(tables, time="t")
    settings = {"endpoints": tc.Endpoints(start={"x": 0}, end={"x": 100})} | settings
    problem = tc.Problem(references=references, bases=legendre(x=4), cost="d(x)**2", **settings)
    return tc.optimise(problem)


def test_phases_are_named_and_marked_where_the_answer_changes():
    solution = trips(align="gear")
    axes = panel(plot_components(solution), "x")
    time = points(axes, "Change of phase")[0][0]
    assert solution.trajectory.phase([time - 0.01, time + 0.01]).tolist() == ["low", "high"]
    assert [text.get_text() for text in axes.texts] == ["low", "high"]


def test_a_waypoint_without_a_time_is_marked_where_it_is_passed():
    solution = trips(endpoints=tc.Endpoints(waypoints=[tc.Waypoint(None, {"x": 40})]))
    (time,), (value,) = points(panel(plot_components(solution), "x"), "Endpoints and waypoints")
    assert (value, solution.trajectory([time])["x"][0]) == pytest.approx((40, 40), abs=0.05)


def test_a_speed_limit_in_a_zone_is_drawn_against_the_place():
    (axes,) = plot_path(trips(constraints={"village": "d(x) <= 5 or x <= 40 or x >= 60"})).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x", "d(x)")
    corners = marked(axes, "Not allowed")[0].get_paths()[0].vertices
    assert (*corners.min(axis=0), corners[:, 0].max()) == pytest.approx((40, 5, 60), rel=0.02)
