"""How long `personalize` takes with myofed's own choice of threads, with one, and with all.

Each is timed on a simulated patient, on an idle machine and beside one busy core. Times are on the
wall clock and leave out imports, so nothing else should be running.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from myofed_cli.output import print_table

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Channels, movements, repetitions and seconds in each.
_SIZES = {"full": (10, 8, 3, 3.0), "quick": (6, 3, 1, 1.0)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decoder", default="default")
    parser.add_argument("--quick", action="store_true", help="a small patient, one repetition")
    parser.add_argument("--passes", type=int, default=1, help="the fastest of these counts")
    parser.add_argument("--load", choices=("idle", "busy"), help="measure only this")
    parser.add_argument("--once", action="store_true", help="print the seconds of one run, as set")
    arguments = parser.parse_args()
    if arguments.once:
        print(_personalize_s(arguments.decoder, *_SIZES["quick" if arguments.quick else "full"]))
        return

    command = [sys.executable, __file__, "--once", "--decoder", arguments.decoder]
    command += ["--quick"] * arguments.quick
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    rows = []
    for load in [arguments.load] if arguments.load else ["idle", "busy"]:
        with ExitStack() as stack:
            if load == "busy":
                stack.enter_context(_busy_core())
            passes = [
                [_seconds_with(command, threads) for threads in (None, 1, cores)]
                for _ in range(arguments.passes)
            ]
        own, one, every = map(min, zip(*passes, strict=True))
        seconds = (f"{each:.1f}" for each in (own, one, every))
        rows.append((load, *seconds, f"{own / min(one, every):.2f}"))
    print_table(
        f"Seconds to personalize a simulated patient with the {arguments.decoder} decoder",
        ["Machine", "Default", "One thread", f"All {cores}", "Default over the better"],
        rows,
    )


@contextmanager
def _busy_core() -> Iterator[None]:
    # It ends by itself if this process is killed.
    spin = f"import os\nwhile os.getppid() == {os.getpid()}: sum(range(100_000))"
    with subprocess.Popen([sys.executable, "-c", spin]) as process:
        try:
            yield
        finally:
            process.kill()


def _seconds_with(command: list[str], threads: int | None) -> float:
    """In a fresh process, since the libraries read these variables when they load."""
    environment = {name: value for name, value in os.environ.items() if name not in _VARIABLES}
    if threads:
        environment |= dict.fromkeys(_VARIABLES, str(threads))
    return float(subprocess.check_output(command, env=environment))


def _personalize_s(
    decoder: str, channels: int, movements: int, repetitions: int, seconds: float
) -> float:
    from myofed_client.personal.workflow import personalize
    from myofed_client.store import DeviceStore
    from myofed_models.decoders import describe_decoder
    from myofed_research.cohorts.simulated import MOVEMENTS, simulated_recordings
    from myofed_shared.montage import Montage

    describe_decoder(decoder).load()
    montage = Montage(channels, 1000, ring=True)
    recordings = simulated_recordings(1, montage, MOVEMENTS[:movements], repetitions, seconds)
    with (
        tempfile.TemporaryDirectory() as folder,
        DeviceStore.create(Path(folder) / "device", montage, simulated=True) as store,
    ):
        store.add_recordings(recordings)
        start = time.perf_counter()
        personalize(store, decoder=decoder)
        return time.perf_counter() - start


if __name__ == "__main__":
    main()
