import os

import pytest

from support.streams import Cable


@pytest.fixture
def cable(tmp_path):
    if not hasattr(os, "openpty"):
        pytest.skip("this platform has no pseudo-terminals")
    made = Cable(tmp_path / "tty")
    yield made
    made.unplug()
