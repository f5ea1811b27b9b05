"""Each check fails on a plugin with the mistake that it is for, and passes without the mistake."""

import pytest

import trajcore as tc
from testing.wrong_plugins import RIGHT, WRONG, Chebyshev, Drag
from trajcore.testing import checks, conformance

test_without_the_mistakes = conformance(*RIGHT)


@pytest.mark.parametrize(
    ("name", "plugin"), WRONG, ids=[f"{name}-{type(plugin).__name__}" for name, plugin in WRONG]
)
def test_the_mistake_is_caught(name, plugin):
    (check,) = (check for check in checks(plugin) if check.name == name)
    with pytest.raises(AssertionError, match=f"^{type(plugin).__name__}-{name}: ") as failure:
        check()
    assert "stopped by" not in str(failure.value), "it crashed, rather than finding the mistake"


def test_every_check_has_a_mistake_to_catch():
    assert {check.name for check in checks(*RIGHT)} == {name for name, _ in WRONG}


def test_an_error_in_the_plugin_is_a_failure_that_keeps_its_cause():
    class Broken(Chebyshev):
        def evaluate(self, s, derivative=0):
            raise ZeroDivisionError

    with pytest.raises(AssertionError, match="stopped by ZeroDivisionError") as failure:
        checks(Broken())[0]()
    assert isinstance(failure.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(
    ("plugins", "domain", "message"),
    [
        ((), None, "nothing to check"),
        ((Chebyshev,), None, "not an instance"),
        ((Drag(),), {"x": (2, 1)}, "least, greatest"),
    ],
)
def test_what_cannot_be_checked_is_refused(plugins, domain, message):
    with pytest.raises(tc.InputError, match=message):
        checks(*plugins, domain=domain)
