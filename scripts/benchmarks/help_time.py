"""How long `myofed --help` takes, beside an interpreter that does nothing."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from myofed_cli.output import print_table

_RUNS = 21


def median_seconds(*command: str | Path) -> float:
    seconds = []
    for _ in range(_RUNS):
        start = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def main() -> None:
    myofed = Path(sys.executable).with_name("myofed")
    times = {
        "python -c pass": median_seconds(sys.executable, "-c", "pass"),
        "myofed --help": median_seconds(myofed, "--help"),
        "myofed device personalize --help": median_seconds(
            myofed, "device", "personalize", "--help"
        ),
    }
    bare = times["python -c pass"]
    print_table(
        f"Median of {_RUNS} runs",
        ["Command", "Seconds", "Times the bare interpreter"],
        [(name, f"{seconds:.3f}", f"{seconds / bare:.1f}") for name, seconds in times.items()],
    )


if __name__ == "__main__":
    main()
