"""A relation that generated runs obey is found, and none is found between independent curves."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import trajcore as tc
from machines import S, problem_of, wobble
from properties.textbook import GENERATORS

WEIGHTS = st.floats(0.3, 2) | st.floats(-2, -0.3)
LAWS = st.sampled_from(
    [
        lambda a, b, x, rate, bend: a * x + b * x**3,
        lambda a, b, x, rate, bend: a * rate + b * x**2,
        lambda a, b, x, rate, bend: a * rate * x + b * rate,
        lambda a, b, x, rate, bend: a * bend / 5 + b * x,
    ]
)
COUNTS = st.integers(16, 40)


def motion(generator):
    time, x = S * generator.uniform(2, 3), S + 0.4 * wobble(generator) + 0.2 * generator.normal()
    rate = np.gradient(x, time, edge_order=2)
    return time, x, rate, np.gradient(rate, time, edge_order=2)


def relations_in(runs, generator):
    noisy = [run | {name: generator.normal(run[name], 1e-3) for name in "xu"} for run in runs]
    bases = dict.fromkeys("xu", tc.basis("legendre", size=12))
    problem = problem_of(noisy, bases=bases, endpoints=tc.Endpoints(), keep=True)
    return tc.fit(problem).dynamics.relations


@given(LAWS, WEIGHTS, WEIGHTS, COUNTS, GENERATORS)
def test_it_holds_on_a_new_run_and_fails_on_a_false_one(law, a, b, count, generator):
    motions = [motion(generator) for _ in range(count + 1)]
    runs = [{"t": time, "x": rest[0], "u": law(a, b, *rest)} for time, *rest in motions]
    spread = np.std([run["u"] for run in runs], axis=0).mean()
    usual = np.argsort([np.std(run["x"] - S) + abs(np.mean(run["x"] - S)) for run in runs])
    new = runs.pop(usual[len(runs) // 4])
    (relation,) = relations_in(runs, generator)

    def miss(x, u):
        values = {"x": x, "u": u}
        for name in ("x", "u", "d(x)", "d(u)"):
            values[f"d({name})"] = np.gradient(values[name], new["t"], edge_order=2)
        return np.abs(relation.residual.rate(values)[8:-8]).mean()

    assert miss(new["x"], new["u"]) < 0.1
    assert miss(new["x"], new["u"] + spread * np.sin(2 * np.pi * S)) > 3 * miss(new["x"], new["u"])


@given(COUNTS, GENERATORS)
def test_none_is_found_in_independent_curves(count, generator):
    pairs = [(motion(generator), motion(generator)) for _ in range(count)]
    runs = [{"t": first[0], "x": first[1], "u": second[1]} for first, second in pairs]
    assert relations_in(runs, generator) == ()
