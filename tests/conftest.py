import contextlib
import io
import os
import re
import shlex
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, and many start processes of their own.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["FLWR_TELEMETRY_ENABLED"] = "0"
os.environ["FLWR_DISABLE_UPDATE_CHECK"] = "1"

# A background job starts with Ctrl-C ignored, and the processes under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(os.environ.get("MYOFED_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "unpack").exists():
        pytest.skip("the public recordings are absent; MYOFED_TEST_DATA names their folder")
    return folder


@pytest.fixture(scope="session")
def dataset_dir(shared_data, tmp_path_factory):
    """Unpack a dataset, once, in its published layout."""
    unpacked = tmp_path_factory.mktemp("datasets")

    def unpack(name):
        subprocess.run(["bash", shared_data / "unpack", unpacked, name], check=True)
        return unpacked / name

    return unpack


@dataclass(frozen=True)
class Outcome:
    exit_code: int
    stdout: str
    stderr: str


@pytest.fixture(scope="session")
def myofed():
    """Run the command in this process, and insist that it succeeds, or fails if `ok` is false."""
    from myofed_cli.main import main

    def run(*arguments, ok=True):
        out, err = io.StringIO(), io.StringIO()
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as ended,
        ):
            main([str(argument) for argument in arguments])
        outcome = Outcome(ended.value.code or 0, out.getvalue(), err.getvalue())
        assert (outcome.exit_code == 0) == ok, outcome
        return outcome

    return run


@pytest.fixture(scope="session")
def guide_commands():
    """The arguments of each `myofed` line in the shell blocks of a docs page."""

    def read(page):
        text = (ROOT / "docs" / page).read_text(encoding="utf-8").replace("\\\n", " ")
        lines = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()
        return [
            shlex.split(line, comments=True)[1:] for line in lines if line.startswith("myofed ")
        ]

    return read
