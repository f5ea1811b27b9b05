import errno
import os
from pathlib import Path

import pytest

from cli.study import contents
from trajcore import InputError
from trajcore.io.stored.atomic import check_outputs, write_together

NEW = {"a": ["new ", "a"], "b": ["new b"], "deep/c": ["new c"], "d": ["new d"]}
FAILURES = [(OSError(errno.EACCES, "In use"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)]


@pytest.fixture
def earlier(tmp_path):
    for name in ("a", "d", "stale", "theirs"):
        (tmp_path / name).write_text(f"old {name}")
    return contents(tmp_path)


@pytest.mark.usefixtures("earlier")
def test_files_are_replaced_and_others_left(tmp_path):
    write_together(tmp_path, NEW, ["stale"])
    written = {name: "".join(pieces).encode() for name, pieces in NEW.items()}
    assert contents(tmp_path) == {**written, "deep": None, "theirs": b"old theirs"}
    assert (tmp_path / "a").stat().st_mode == (tmp_path / "theirs").stat().st_mode


@pytest.mark.parametrize(("failure", "raised"), FAILURES)
@pytest.mark.parametrize("folder", [".", "new/folder"])
def test_a_failure_while_writing_changes_nothing(tmp_path, earlier, folder, failure, raised):
    def pieces():
        yield "half"
        raise failure

    with pytest.raises(raised):
        write_together(tmp_path / folder, {**NEW, "e": pieces()}, ["stale"])
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize(("failure", "raised"), FAILURES)
@pytest.mark.parametrize("locked", NEW)
@pytest.mark.parametrize("links", [True, False])
def test_a_failure_while_moving_in_changes_nothing(
    tmp_path, earlier, monkeypatch, locked, links, failure, raised
):
    """As on Windows, when a spreadsheet has one of the files open."""
    replace = Path.replace

    def refuse(*_):
        raise OSError(errno.EPERM, "No links here")

    def unless_locked(source, target):
        if target == tmp_path / locked and not (isinstance(failure, KeyboardInterrupt) and tried):
            tried.append(target)
            raise failure
        return replace(source, target)

    tried = []
    monkeypatch.setattr(Path, "replace", unless_locked)
    if not links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    with pytest.raises(raised):
        write_together(tmp_path, NEW, ["stale"])
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_known_under_another_name(tmp_path, link):
    (tmp_path / "run.csv").touch()
    link(tmp_path / "alias", tmp_path / "run.csv")
    with pytest.raises(InputError, match="is an input"):
        check_outputs([tmp_path / "alias"], [tmp_path / "absent", tmp_path / "run.csv"])


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
def test_a_special_file_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="special file"):
        write_together(tmp_path, {"pipe": ["text"]})
    assert (tmp_path / "pipe").is_fifo()


def test_every_file_is_on_the_disk_before_any_replaces_an_older_one(tmp_path, earlier, monkeypatch):
    flushed = {}

    def fsync(descriptor):
        status = os.fstat(descriptor)
        flushed[status.st_ino] = status.st_size, (tmp_path / "a").read_bytes()

    monkeypatch.setattr(os, "fsync", fsync)
    write_together(tmp_path, NEW)
    for name in NEW:
        assert flushed[(tmp_path / name).stat().st_ino] == (5, earlier["a"])
