"""A process that plays, into a pseudo-terminal, the movement named on its standard input.

Run it with the link to make, an .npz of each movement's samples, and the rate. Besides a movement,
a line may say `!unplug`, `!plug`, `!flat N` to flatten that channel, where 0 is none, or `!turn N`
to wear the band turned by that many electrodes.
"""

import os
import select
import sys
import time
from pathlib import Path

import numpy as np

from support.pseudo_terminal import PseudoTerminal


def play(link, samples, rate_hz):
    cable, random = PseudoTerminal(link), np.random.default_rng(0)
    movement, places, band = "rest", dict.fromkeys(samples, 0), {"!flat": 0, "!turn": 0}
    started, sent = time.monotonic(), 0
    print("ready", flush=True)
    while True:
        if select.select([0], [], [], 0.01)[0]:
            if not (said := os.read(0, 4096)):
                return
            for line in said.decode().splitlines():
                if line[:5] in band:
                    band[line[:5]] = int(line[5:])
                elif line.startswith("!"):
                    getattr(cable, line[1:])()
                else:
                    movement = line
        count = int((time.monotonic() - started) * rate_hz) - sent
        rows = samples[movement].take(places[movement] + np.arange(count), axis=0, mode="wrap")
        # No two holds may be the same to the last digit, or the store takes one for a copy.
        rows = np.roll(rows + random.normal(0, 0.01, rows.shape), band["!turn"], axis=1).round(2)
        if flat := band["!flat"]:
            rows[:, flat - 1] = 0
        text = "".join(f"{n},{','.join(map(str, r))}\n" for n, r in enumerate(rows, sent))
        places[movement], sent = places[movement] + count, sent + count
        if link.is_symlink():
            try:
                cable.write(text.encode())
            except BlockingIOError:  # nobody is listening
                continue


if __name__ == "__main__":
    with np.load(sys.argv[2]) as archive:
        play(Path(sys.argv[1]), {name: archive[name] for name in archive}, float(sys.argv[3]))
