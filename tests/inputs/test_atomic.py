import os

import pytest

from fritl_bridge.base.atomic import check_writable, write_atomically
from fritl_bridge.base.errors import InputError


@pytest.mark.parametrize(
    ("trouble", "raised"),
    [(OSError(28, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_earlier_file_and_no_litter(trouble, raised, saved, monkeypatch):
    def fail(descriptor):
        raise trouble

    path = saved("earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, b"later")
    assert path.read_text() == "earlier"
    assert list(path.parent.iterdir()) == [path]


def test_links_and_modes_survive(saved, tmp_path):
    target, link = saved("earlier"), tmp_path / "link"
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, b"later")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("later", 0o640)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(tmp_path / "pipe", b"content")
    assert os.read(reader, 99) == b"content"
    os.close(reader)


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_an_input_is_recognized_under_another_name(link, saved, tmp_path):
    source, alias = saved("data"), tmp_path / "alias"
    getattr(alias, link)(source)
    with pytest.raises(InputError, match="is an input"):
        check_writable(alias, [source])
