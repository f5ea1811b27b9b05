"""Installed packages, sound and broken."""

import re

import pytest
from typer.testing import CliRunner

import trajcore as tc
from trajcore.cli.commands import app
from trajcore.io.problem import keys as problem_keys
from trajcore.registry.discovery import RESERVED


def listing():
    result = CliRunner().invoke(app, ["plugins"])
    assert result.exit_code == 0
    return result.stdout


def hook(signature, body):
    return {"source": f"@tc.hookimpl\ndef {signature}:\n    {body}", "provides": None}


def providing(source):
    return {"source": source, "provides": '{"mine": Mine}'}


FROZEN = "@attrs.frozen(kw_only=True)\n"
BROKEN = {
    "import": ({"source": "import no_such_thing"}, "No module named 'no_such_thing'"),
    "syntax": ({"source": "def ("}, "SyntaxError"),
    "exit": ({"source": "raise SystemExit('no licence')"}, "SystemExit: no licence"),
    "missing module": ({"target": "elsewhere"}, "No module named 'elsewhere'"),
    "signature": (hook("trajcore_plugin(registry)", "pass"), "'registry'"),
    "hook name": (hook("trajcore_plugins()", "pass"), "unknown hook 'trajcore_plugins'"),
    "raises": (hook("trajcore_plugin()", "raise OSError('no disk')"), "OSError: no disk"),
    "result": (hook("trajcore_plugin()", "return [Powers]"), "that returns a Plugin"),
    "no hook": ({"provides": None}, "needs a function trajcore_plugin()"),
    "version": ({"api": 2}, "version 2 of the plugin interface, and this trajcore has version 1"),
    "backwards": ({"provides": '{Powers: "powers"}'}, "from names to classes"),
    "instance": ({"provides": '{"mine": Powers(size=3)}'}, "is not a subclass of Basis"),
    "abstract": (providing(FROZEN + "class Mine(tc.Basis): pass"), "does not define evaluate"),
    "undecorated": (providing("class Mine(Powers):\n  gain: int = 1"), "@attrs.frozen"),
    "reserved": (providing(FROZEN + "class Mine(Powers):\n  period: float"), 'option "period"'),
    "priority": (
        providing(FROZEN + "class Mine(tc.Solver):\n  priority: int = 99\n  solve = print"),
        "priority: ClassVar[int]",
    ),
}


def test_a_package_is_found_and_listed_with_its_options(install):
    install("good")
    assert tc.basis("powers", size=3, scale=2, registry=tc.Registry.discover()).scale == 2
    assert re.search(
        r"basis powers \(good 1\.2\)\n +Powers of s\.\n +size: a whole number.*\n"
        r" +scale: a number \(default 1\.0\)\n",
        listing(),
    )


def test_the_listing_says_what_a_solver_takes():
    assert re.search(r"solver scipy \(trajcore .*nonconvex and nonlinear", listing())
    assert re.search(r"solver daqp \(trajcore [^;]*\)\n", listing())


@pytest.mark.parametrize(("package", "error"), BROKEN.values(), ids=BROKEN)
def test_a_broken_plugin_is_reported_and_harms_only_itself(install, package, error):
    install("a_before", provides='{"before": Powers}')
    install("mine", **package)
    install("z_after", provides='{"after": Powers}')
    registry = tc.Registry.discover()
    (failure,) = (f for f in registry.failures if f.package == "mine 1.2")
    assert error in failure.error
    assert not [entry for entry in registry.entries if entry.package == "mine 1.2"]
    for name in ("before", "after", "legendre"):
        assert tc.basis(name, size=3, registry=registry).size == 3
    assert tc.solver(registry=registry) == tc.solver("daqp")
    with pytest.raises(tc.PluginError, match=r'"mine", from mine 1\.2, failed to load') as caught:
        tc.basis("mine", registry=registry)
    assert error in str(caught.value)
    assert f"failed to load: mine (mine 1.2): {failure.error}" in listing()


@pytest.mark.parametrize("fault", ["import", "version"])
def test_the_error_is_shown_where_the_plugin_is_not_named_as_its_entry_point(install, fault):
    package, error = BROKEN[fault]
    install("toolbox", **package)
    with pytest.raises(tc.PluginError, match=f"(?s)toolbox 1.2.*{error}"):
        tc.basis("powers", registry=tc.Registry.discover())


def test_an_optional_plugin_that_is_absent_is_no_failure(install):
    needs = '{"powers": Powers}, needs={"numpy": "no need", "no_such.thing": "pip install thing"}'
    install("optional", provides=needs)
    registry = tc.Registry.discover()
    assert not [f for f in (*registry.failures, *registry.entries) if f.package == "optional 1.2"]
    with pytest.raises(tc.PluginError, match=r'"powers" is not installed. Run: pip install thing$'):
        tc.basis("powers", registry=registry)


def test_an_optional_plugin_is_there_once_its_needs_are(install):
    install("optional", provides='{"powers": Powers}, needs={"numpy": "pip install numpy"}')
    assert tc.basis("powers", size=2, registry=tc.Registry.discover()).size == 2


def test_one_bad_class_leaves_the_rest_of_its_package(install):
    install("mixed", provides='{"wrong": int, "powers": Powers}')
    assert tc.Registry.discover().find("basis", "powers").__module__ == "mixed"


def test_an_entry_point_may_be_a_plugin_value(install):
    source = "PLUGIN = tc.Plugin(api=1, provides={'powers': Powers})"
    install("plain", source, provides=None, target="plain:PLUGIN")
    assert tc.Registry.discover().find("basis", "powers").__module__ == "plain"


def test_an_interrupt_is_not_taken_for_a_broken_plugin(install):
    install("slow", "raise KeyboardInterrupt")
    with pytest.raises(KeyboardInterrupt):
        tc.Registry.discover()


def test_two_plugins_of_one_name_are_an_error_only_when_it_is_used(install):
    install("second")
    install("first")
    registry = tc.Registry.discover()
    assert tc.basis("legendre", size=2, registry=registry).size == 2
    with pytest.raises(tc.PluginError, match=r"first 1\.2 .* and second 1\.2"):
        tc.basis("powers", registry=registry)
    assert "clash: the basis powers is provided by first 1.2 and second 1.2" in listing()


def test_a_built_in_neither_wins_a_clash_nor_loses_it(install):
    install("rival", provides='{"legendre": Powers}')
    with pytest.raises(tc.PluginError, match=r"rival 1\.2 .* and trajcore "):
        tc.basis("legendre", registry=tc.Registry.discover())


def test_neither_another_kind_nor_the_same_class_is_a_clash(install):
    install("original", provides='{"daqp": Powers}')
    install("bundle", "from original import Powers", provides='{"daqp": Powers}')
    registry = tc.Registry.discover()
    assert registry.find("basis", "daqp").__module__ == "original"
    assert issubclass(registry.find("solver", "daqp"), tc.Solver)


def test_the_order_does_not_follow_the_path(install):
    for module in ("b_plugin", "c_plugin", "a_plugin"):
        install(module)
    found = [e.package for e in tc.Registry.discover().entries if e.name == "powers"]
    assert found == ["a_plugin 1.2", "b_plugin 1.2", "c_plugin 1.2"]


def test_a_registry_does_not_follow_later_installs(install):
    before = tc.Registry.discover()
    assert before == tc.Registry.discover()
    install("late")
    assert len(tc.Registry.discover().entries) == len(before.entries) + 1


def test_a_plugins_option_wins_over_a_key_that_came_later(install, tmp_path):
    install("older", FROZEN + "class Mine(Powers):\n  rotation: float", provides='{"mine": Mine}')
    (tmp_path / "problem.toml").write_text(
        'references = { files = "runs" }\ncost = { formula = "x" }\n'
        'components = { x = { basis = "mine", size = 3, rotation = 0.5 } }\n'
    )
    problem = tc.load_problem(tmp_path / "problem.toml", lazy=True, registry=tc.Registry.discover())
    assert problem.bases["x"].rotation == 0.5


def test_every_key_that_a_problem_file_keeps_is_reserved():
    # These came after version 1 of the interface, so a plugin's option of that name wins.
    assert problem_keys.COMPONENT.keys() - RESERVED["basis"] == {"rotation"}
    assert problem_keys.COST.keys() - RESERVED["cost"] == {"total", "outcome"}
