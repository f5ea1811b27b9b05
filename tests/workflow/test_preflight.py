import attrs
import pytest

import trajcore as tc
from trajcore.model.references import RunSource


class Unreadable(RunSource):
    def batches(self):
        pytest.fail("A run was read.")


PLAIN = tc.Problem(references=Unreadable(), bases={"x": tc.basis("legendre")}, cost="x")
SEVENTH = "d(" * 7 + "x" + ")" * 7


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bases": {f"c{i}": tc.basis("legendre") for i in range(751)}}, "3,004 coefficients"),
        ({"endpoints": tc.Endpoints(waypoints=[tc.Waypoint(0.5, {SEVENTH: 0})])}, "order 7"),
        ({"cost": tc.cost("polynomial", measured="m", inputs=[SEVENTH])}, "order 7"),
        ({"radius": 1e10}, "radius"),
    ],
)
def test_a_limit_is_checked_before_a_run_is_read(change, words):
    with pytest.raises(tc.InputError, match=words):
        tc.optimise(attrs.evolve(PLAIN, **change))
