"""Everything that a release offered is still there. Add lines to offered.txt; never remove one."""

from pathlib import Path

from released_surface import offered


def test_nothing_released_is_gone():
    released = set(Path(__file__).with_name("offered.txt").read_text(encoding="utf-8").splitlines())
    assert len(released) > 400
    assert sorted(released - offered()) == []
