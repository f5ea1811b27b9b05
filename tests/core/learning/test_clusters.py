"""Simulated boats that pass an island to the north or, by a shorter way, to the south."""

import attrs
import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, dense, effort, warning

ISLAND = {"island": "(x - 0.5)**2 + (y - 0.05)**2 >= 0.2**2"}
NORTH = crossings(24)
SOUTH = attrs.evolve(NORTH, points=crossings(16, seed=1).points * 0.7 - [0, 0, 0.85, 0, 0])
TABLES = {
    f"{side} {number}": table
    for side, family in (("north", NORTH), ("south", SOUTH))
    for number, table in enumerate(family.tables())
}


def solve(tables=TABLES, **options):
    return NORTH.solve(tables=tables, **options)


def sides(solution):
    return [{name.split()[0] for name in group.references} for group in solution.clusters]


@pytest.mark.parametrize("clusters", ["auto", 2])
def test_each_side_is_optimised_apart_and_the_cheaper_wins(clusters):
    solution = solve(clusters=clusters, constraints=ISLAND)
    assert sides(solution) == [{"south"}, {"north"}]
    for group, family in zip(solution.clusters, (SOUTH, NORTH), strict=True):
        aground = family.along(lambda y: 0.2**2 - (y["x"] - 0.5) ** 2 - (y["y"] - 0.05) ** 2)
        least = family.cost(effort, family.optimum(effort, limits=[aground]))
        assert group.optimum.cost == pytest.approx(least, rel=1e-5)
    assert solution.cost == solution.clusters[0].optimum.cost
    assert solution.savings.absolute.max == pytest.approx(NORTH.costs(effort).max() - solution.cost)


def test_without_the_option_the_answer_runs_aground_and_there_is_a_warning():
    solution = solve(best=40)
    assert np.abs(dense(solution)["y"]).max() < 0.15
    assert warning(solution, "2 groups", "24 and 16", "clusters")
    assert solution.clusters == ()
    assert not warning(solve(clusters="auto"), "groups")


def test_a_group_with_no_admissible_answer_is_listed_with_the_reason():
    solution = solve(clusters="auto", constraints={"border": "y >= -0.01"})
    assert sides(solution) == [{"north"}, {"south"}]
    assert solution.clusters[1].optimum is None
    assert "border" in solution.clusters[1].reason


def test_if_no_group_has_an_answer_the_nearest_is_reported():
    def smallest_radius(**options):
        with pytest.raises(tc.InfeasibleError) as caught:
            solve(constraints={"lane": "-0.1 <= y <= 0.1"}, **options)
        return caught.value.smallest_radius

    alone = [smallest_radius(tables=family.tables()) for family in (NORTH, SOUTH)]
    assert smallest_radius(clusters=2) == pytest.approx(min(alone))


def test_the_groups_do_not_depend_on_units_or_order():
    rescaled = {name: t | {"x": 1e6 * t["x"], "y": t["y"] / 1e3} for name, t in TABLES.items()}
    solution = solve(dict(reversed(rescaled.items())), cost="y**2", clusters="auto")
    assert sides(solution) == [{"south"}, {"north"}]


def test_three_ways_are_three_groups():
    far = attrs.evolve(NORTH, points=crossings(15, seed=2).points + np.eye(5)[2])
    tables = TABLES | {f"far {number}": table for number, table in enumerate(far.tables())}
    solution = solve(tables, clusters="auto", covariance="auto", envelope=True)
    assert sides(solution) == [{"south"}, {"north"}, {"far"}]


@pytest.mark.parametrize(("ways", "count"), [(2, 12), (2, 20), (3, 20), (4, 40)])
def test_groups_in_one_component_are_found_beside_noise_in_another(ways, count):
    points = [crossings(count, seed=way).points + way * np.eye(5)[2] for way in range(ways)]
    solution = attrs.evolve(NORTH, points=np.vstack(points)).solve(clusters="auto")
    found = [{int(name) // count for name in group.references} for group in solution.clusters]
    assert found == [{way} for way in range(ways)]


def test_one_homogeneous_set_stays_one_group_but_for_rare_chance():
    families = [crossings(count, seed=seed) for count in (6, 15, 50, 120) for seed in range(25)]
    assert sum(len(family.solve(clusters="auto").clusters) > 1 for family in families) <= 1


def test_a_number_of_groups_is_honoured_without_a_gap():
    groups = [group.references for group in NORTH.solve(clusters=3).clusters]
    assert len(groups) == 3
    assert sorted(int(name) for group in groups for name in group) == list(range(24))


def test_a_recorded_end_is_the_same_task_for_every_group():
    short = {n: t | {"x": t["x"] / 2} for n, t in TABLES.items() if n.startswith("south")}
    ends = tc.Endpoints(start={"x": 0}, end={"x": "recorded"})
    solution = solve(TABLES | short, clusters=2, endpoints=ends)
    for group in solution.clusters:
        assert dense(group.optimum)["x"][-1] == pytest.approx(1)
