import importlib
import sys
import textwrap

import pytest

HEADER = """
import attrs
import numpy as np
import trajcore as tc

@attrs.frozen(kw_only=True)
class Powers(tc.Basis):
    '''Powers of s.'''

    scale: float = 1.0

    def evaluate(self, s, derivative=0):
        series = np.polynomial.polynomial.polyder(np.eye(self.size), derivative)
        return self.scale * np.polynomial.polynomial.polyval(s, series).T
"""

HOOK = """
@tc.hookimpl
def trajcore_plugin():
    return tc.Plugin(api={api}, provides={provides})
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a distribution as an installer would. Its one entry point is named as its module."""
    modules = []

    def install(module, source="", *, provides='{"powers": Powers}', api=1, target=None):
        site = tmp_path / f"site_{len(modules)}"
        info = site / f"{module}-1.2.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[trajcore]\n{module} = {target or module}\n")
        hook = HOOK.format(api=api, provides=provides) if provides else ""
        (site / f"{module}.py").write_text(HEADER + textwrap.dedent(source) + hook)
        monkeypatch.syspath_prepend(site)
        importlib.invalidate_caches()
        modules.append(module)

    yield install
    for module in modules:
        sys.modules.pop(module, None)
