"""Bulk TD-PSD extraction beside LibEMG's TDPSD group: 12 simulated channels at 2 kHz, one thread.

Both get the same unfiltered samples and the same windows. LibEMG's group is a variant with six
values a channel, each computed on the signal and on its logarithm; TD-PSD2 has five.
"""

import argparse
import time

import numpy as np
from speed_tools import add_libemg_option, time_libemg
from threadpoolctl import threadpool_limits

from myofed_cli.output import print_table
from myofed_research.cohorts.simulated import simulated_recordings
from myofed_shared.features import signal_features
from myofed_shared.montage import Montage

_PASSES = 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_libemg_option(parser)
    parser.add_argument("--seconds", type=float, default=60, help="length of the signal")
    arguments = parser.parse_args()

    rows = []
    for window_ms, step_ms in ((150, 25), (200, 100)):
        montage = Montage(channels=12, rate_hz=2000, window_ms=window_ms, step_ms=step_ms)
        [recording] = simulated_recordings(1, montage, ["fist"], 1, arguments.seconds)
        signal = recording.samples.astype(np.float64)
        seconds = []
        # The time of the whole process would count an idle BLAS thread, which spins for a while.
        with threadpool_limits(1):
            for _ in range(_PASSES):
                start = time.thread_time()
                windows = len(signal_features(signal, ("TDPSD2",), montage))
                seconds.append(time.thread_time() - start)
        sizes = {"window": montage.window_samples, "step": montage.step_samples, "passes": _PASSES}
        ours = np.median(seconds)
        theirs = np.median(time_libemg(arguments.libemg, "bulk", {"signal": signal, **sizes}))
        rates = f"{windows / ours:,.0f}", f"{windows / theirs:,.0f}"
        rows.append((f"{window_ms} ms every {step_ms} ms", *rates, f"{theirs / ours:.1f}"))
    print_table(
        f"Windows for each second of CPU time, median of {_PASSES} passes",
        ["Windows", "myofed", "LibEMG", "Times as fast"],
        rows,
    )


if __name__ == "__main__":
    main()
