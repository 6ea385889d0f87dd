"""A device's SuperNode as a child process, for several devices on one machine."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from myofed_client.store import DeviceStore
from myofed_shared.federation import processes


@contextmanager
def device_process(home: Path | str) -> Iterator["subprocess.Popen[bytes]"]:
    """Keep an enrolled device online, on one thread, while the block and this process last.

    Its log goes to `device.log` in its home.
    """
    home = Path(home).absolute()
    with DeviceStore.open(home) as store:
        environment = {**store.child_environment(), "FLWR_HOME": str(home / "flower")}
    with (home / "device.log").open("wb") as log:
        process = processes.spawn(
            "myofed_client.federation.supernode",
            home,
            environment=environment,
            stdout=log,
            stderr=log,
        )
    try:
        yield process
    finally:
        processes.stop(process)
