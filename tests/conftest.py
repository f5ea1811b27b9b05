import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("EXAMPLES", "30")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# With --hypothesis-profile=unshrunk, a failure is reported at once, as it was found.
settings.register_profile("unshrunk", phases=[Phase.generate])
# A mutant need only fail, so no time is spent on shrinking.
settings.register_profile("mutation", max_examples=10, phases=[Phase.generate])

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of recorded runs and their problem files, which is not part of the project."""
    folder = Path(os.environ.get("TRAJCORE_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"the recorded runs are not distributed, and {folder / 'data'} is absent")
    return folder
