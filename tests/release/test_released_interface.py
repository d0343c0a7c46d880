"""Everything that a release offered to programs is still offered."""

from pathlib import Path

import pytest
from offer import PARTS

PINNED = sorted(Path(__file__).parent.glob("offered_by_*.txt"))


@pytest.mark.parametrize("part", PARTS)
def test_nothing_released_is_withdrawn(part):
    released = {line for file in PINNED for line in file.read_text().splitlines() if line.split()[0] == part}
    assert released
    assert sorted(released - set(PARTS[part]())) == []
