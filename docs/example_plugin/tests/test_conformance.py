import sqlite3
from contextlib import closing

from trajcore_example import Chebyshev, Clarabel, LearntWind, SQLite, Weakened, Wind

from trajcore.testing import checks, conformance

test_plugins = conformance(
    Chebyshev(size=7),
    Wind(speed=-6),
    LearntWind(measured="power", speed=-6),
    Clarabel(),
    Weakened(share=0.3),
    domain={"y": (-300, 300), "d(x)": (5, 20)},
)


def test_the_reader(tmp_path):
    with closing(sqlite3.connect(tmp_path / "log.db")) as log:
        log.executescript("create table log(time, x); insert into log values (0, 1.5), (1, 4)")
    for check in checks(SQLite(), samples={tmp_path / "log.db": {"x": [1.5, 4]}}):
        check()
