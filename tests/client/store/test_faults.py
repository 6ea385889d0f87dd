"""Real commands that are killed in mid-write, run out of disk, or meet one another."""

import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from myofed_client.store import DeviceStore
from myofed_research.cohorts.simulated import simulated_recordings
from myofed_shared.errors import MyofedError
from myofed_shared.montage import Montage

MONTAGE = Montage(4, 200)
IMPORT = ("import", "wear.npy")
PERSONALIZE = ("personalize", "--decoder", "lda", "--gestures", "2")

# The command as it is, but it halts once it has written inside a transaction, and says so.
HALTING = """
import time
from myofed_client.store.database import SealedDatabase

def add_and_halt(self, *arguments, add=SealedDatabase.add):
    self._db.execute("PRAGMA cache_size = 1")
    with self.transaction():
        add(self, *arguments)
        print("halted", flush=True)
        time.sleep(600)

SealedDatabase.add = add_and_halt
"""
# How well its autoencoder learns is no matter here.
BRIEFLY = """
import sys
from myofed_cli.main import main

if "personalize" in sys.argv:
    from myofed_models import reconstruction

    reconstruction._STEPS_FROM_SCRATCH = 3
main(sys.argv[1:])
"""


def contents(home):
    with DeviceStore.open(home) as store:
        documents = {kind: store.history(kind) for kind in store.kinds()}
        return [recording.digest() for recording in store.recordings()], documents


@pytest.fixture
def home(tmp_path):
    np.save(tmp_path / "wear.npy", np.random.default_rng(0).normal(size=(300_000, 4)))
    with DeviceStore.create(tmp_path / "home", MONTAGE, simulated=True) as store:
        store.add_recordings(simulated_recordings(0, MONTAGE, ("rest", "fist"), 3, 1.0, 0))
        store.put("personal_model", b"the earlier model")
    return tmp_path / "home"


@pytest.fixture
def start(tmp_path):
    started = []

    def run(home, command, program=("-c", BRIEFLY), **how):
        arguments = [sys.executable, *program, "device", *command, "--home", home]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(arguments, cwd=tmp_path, **pipes, **how))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.parametrize("command", [IMPORT, PERSONALIZE], ids=lambda command: command[0])
def test_a_second_command_is_refused_and_kill_9_loses_nothing(myofed, home, start, command):
    before = contents(home)
    size = (home / "store.sqlite").stat().st_size
    first = start(home, command, program=("-c", HALTING + BRIEFLY))
    assert first.stdout.readline() == "halted\n", first.stderr.read()
    assert (home / "store.sqlite-journal").exists()
    assert (home / "store.sqlite").stat().st_size > size or command == PERSONALIZE
    refused = myofed("device", "forget", "--home", home, "--device", "--yes", ok=False)
    assert f"Another myofed command is already using {home} ({command[0]})" in refused.stderr

    first.send_signal(signal.SIGKILL)
    first.wait()
    assert contents(home) == before
    myofed("device", "import", "--home", home, home.parent / "wear.npy")
    assert len(contents(home)[0]) == len(before[0]) + 1


def test_kill_9_from_outside_leaves_all_of_an_import_or_none(home, start):
    before, _ = contents(home)
    process = start(home, IMPORT)
    while process.poll() is None and not (home / "store.sqlite-journal").exists():
        time.sleep(0.0005)
    process.kill()
    process.wait()
    after, _ = contents(home)
    assert after[: len(before)] == before
    assert len(after) in (len(before), len(before) + 1)


@pytest.mark.parametrize("command", [IMPORT, PERSONALIZE], ids=lambda command: command[0])
def test_a_full_disk_gets_a_message_and_loses_nothing(home, start, command):
    before = contents(home)
    size = (home / "store.sqlite").stat().st_size

    def fill_the_disk():
        """The kernel then refuses to let the store grow, and no privilege is needed."""
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    process = start(home, command, preexec_fn=fill_the_disk)
    errors = process.communicate()[1]
    assert process.returncode == 1
    assert "disk is full" in errors and "Traceback" not in errors
    assert contents(home) == before


def test_sqlite_finding_the_disk_full_undoes_the_whole_transaction(home):
    before = contents(home)
    with DeviceStore.open(home) as store:
        store._db._db.execute("PRAGMA max_page_count = 1")
        with pytest.raises(MyofedError, match="disk is full"), store.transaction():
            store.put("personal_model", bytes(100_000), replace=True)
    assert contents(home) == before
