import base64
import html
import io
import re

import attrs
import matplotlib.image
import numpy as np
import pytest

import trajcore as tc
from simulated import crossings, effort, legendre
from trajcore.report import render_report
from trajcore.report.raster import Panel, gallery


def section(page, name):
    return re.search(f'<section id="{name}".*?>(.*?)</section>', page, re.DOTALL)[1]


def rows(part):
    """The cells of each row of its tables, by the first."""
    cells = (re.findall("<t[hd].*?>(.*?)</t[hd]>", row) for row in re.findall("<tr>.*", part))
    return {html.unescape(row[0]): row[1:] for row in cells if row}


@pytest.fixture(scope="module")
def plain():
    family = crossings()
    tables = [*family.tables(), {"t": [0.0], "x": [0.0], "y": [0.0]}]
    limits = {"roof": "y <= 0.8", "speed": "d(x)**2 + d(y)**2 <= 9"}
    solution = family.solve(tables=tables, constraints=limits)
    return family, solution, render_report(solution)


def test_the_savings_table_holds_the_simulated_runs_savings(plain):
    family, solution, page = plain
    costs, table = family.costs(effort), rows(section(page, "savings"))
    saved = costs - solution.cost
    statistics = {
        "Mean": np.mean,
        "Standard deviation": lambda values: np.std(values, ddof=1),
        "Least": np.min,
        "Lower quartile": lambda values: np.percentile(values, 25),
        "Median": np.median,
        "Upper quartile": lambda values: np.percentile(values, 75),
        "Greatest": np.max,
    }
    for name, statistic in statistics.items():
        absolute, percent = (float(cell.replace("−", "-").rstrip("%")) for cell in table[name])
        assert absolute == pytest.approx(statistic(saved), rel=1e-3)
        assert percent == pytest.approx(statistic(100 * saved / costs), abs=0.051)


def test_limits_warnings_and_runs_left_out_are_all_there(plain):
    _, solution, page = plain
    room, _ = rows(section(page, "margins"))["roof"]
    assert float(room) == pytest.approx(0.8 - solution.table(2001)["y"].max(), abs=1e-3)
    assert "speed, which must be at most 9" in section(page, "components")
    listed = re.findall("<li>(.*)</li>", section(page, "warnings"))
    assert tuple(map(html.unescape, listed)) == solution.warnings
    assert listed
    (run,) = solution.fit.projection.left_out
    assert rows(section(page, "runs"))[run.name] == [run.reason]


def test_the_same_solution_gives_the_same_page(plain):
    _, solution, page = plain
    assert render_report(solution) == page


def test_groups_and_samples_are_reported():
    family = crossings(40)
    sides = family.points * [0, 0, 1, 1, 0] - np.outer(np.arange(40) % 2, [0, 0, 1.2, 0, 0])
    solution = attrs.evolve(family, points=sides).solve(clusters=2)
    page = render_report(solution, samples=tc.sample(solution, 50, seed=1))
    groups, costs = rows(section(page, "clusters")), [c.optimum.cost for c in solution.clusters]
    assert [float(row[1]) for row in groups.values()] == pytest.approx(costs, rel=1e-3)
    assert list(groups) == ["1 (the answer)", "2"]
    assert "90% of 50 samples" in section(page, "components")


def test_the_size_is_bounded_with_thousands_of_runs_and_many_components():
    rng, s, names = np.random.default_rng(0), np.linspace(0, 1, 9), [f"c{i}" for i in range(17)]
    tables = {
        f"{run}{'x' * 2000}": {"t": s, **{name: rng.normal(size=9) for name in names}}
        for run in range(2000)
    }
    tables |= {f"short {run}": dict.fromkeys(["t", *names], s[:1]) for run in range(1000)}
    problem = tc.Problem(
        references=tc.ReferenceSet.from_tables(tables, time="t"),
        bases=legendre(**dict.fromkeys(names, 5)),
        cost="c0**2",
        envelope=False,
        keep=True,
    )
    page = render_report(tc.optimise(problem))
    assert len(page.encode()) < 5e6
    for omitted in ("1,900 more are not shown", "900 more are not shown", "1 more figure(s)"):
        assert f">{omitted}" in page


def test_a_users_settings_for_lettering_do_not_reach_the_page(plain):
    _, solution, page = plain
    with matplotlib.rc_context({"text.usetex": True, "font.size": 40, "font.family": "absent"}):
        assert render_report(solution) == page


def test_a_page_that_cannot_be_drawn_keeps_its_words_and_says_why(plain, monkeypatch):
    def broken(*_):
        raise RuntimeError("no canvas today")

    _, solution, page = plain
    monkeypatch.setattr("trajcore.report.raster.bare", broken)
    bare = render_report(solution)
    assert "matplotlib failed: RuntimeError: no canvas today" in bare
    assert section(bare, "advice") == section(page, "advice")
    assert "matplotlib failed" not in page


def test_the_lettering_stands_where_the_data_is_drawn():
    def draw(axes):
        axes.plot([2], [3000], "k.")
        axes.set(xlim=(10, 0), ylim=(-500, 4500))

    (picture,) = gallery([Panel("", "", draw)], ()).pictures
    pixels = matplotlib.image.imread(io.BytesIO(base64.b64decode(picture.png)))[::-1, :, 0]
    up, across = 100 * (np.argwhere(pixels < 0.5).mean(axis=0) + 0.5) / pixels.shape
    assert {tick.text: tick.x for tick in picture.across}["2"] == pytest.approx(across, abs=0.5)
    assert {tick.text: tick.y for tick in picture.up}["3,000"] == pytest.approx(up, abs=0.5)
