"""The leg automaton on `lower-limb`: three steady states, and no real transition between them."""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np
from replay_tools import personal_model

from myofed_cli.output import print_table
from myofed_client.importing import read_for_montage
from myofed_client.live import Controller, ControlSettings, load_automaton
from myofed_research.evaluation.replay import ReplayedHolds
from myofed_shared.montage import Montage
from myofed_shared.recording import Recording
from myofed_shared.windows import Windows

MONTAGE = Montage(channels=4, rate_hz=1000)
EXERCISES = {"sitting": "sen", "standing": "pie", "walking": "mar"}
ROUTE = ("sitting", "standing", "walking", "standing", "sitting")
GROUPS = {"N": "healthy", "A": "knee condition"}
_PEOPLE = 11  # in each group
_LEFT_OUT_SAMPLES, _SETTLING_S = 500, 2.5


def measure(stem: Path, decoder: str) -> tuple[dict[str, list[float]], int, int]:
    """Each exercise is one file, so its first half calibrates and its second half tests."""
    calibration, tests = [], {}
    for state, suffix in EXERCISES.items():
        samples = read_for_montage(f"{stem}{suffix}.txt", MONTAGE).samples
        half = len(samples) // 2
        calibration.append(Recording(samples[:half], MONTAGE.rate_hz, state))
        tests[state] = Recording(samples[half + _LEFT_OUT_SAMPLES :], MONTAGE.rate_hz, state)
    windows = Windows.cut(calibration, MONTAGE)
    model = personal_model(decoder, windows)
    automaton = load_automaton("leg")
    controller = Controller(model, ControlSettings(automaton=automaton))
    settled = round(_SETTLING_S * MONTAGE.rate_hz / MONTAGE.step_samples)

    played = ReplayedHolds.play(controller, [tests[state] for state in ROUTE])
    states = [automaton.start, *(str(output.state) for own in played.outputs for output in own)]
    allowed = {
        pair for m in automaton.transitions for pair in pairwise((m.origin, m.through, m.target))
    }
    moves = [(old, new) for old, new in pairwise(states) if old != new]
    figures = {}
    for state in EXERCISES:
        visits = [own for at, own in zip(ROUTE, played.outputs, strict=True) if at == state]
        once = ReplayedHolds(controller, [tests[state]], visits[-1:])
        raw, smoothed = once.score(smoothed=False), once.score(smoothed=True)
        in_state = [output.state == state for own in visits for output in own[settled:]]
        figures[state] = [raw.right, smoothed.right, smoothed.rejected, smoothed.wrong]
        figures[state].append(float(np.mean(in_state)) if in_state else np.nan)
    return figures, len(moves), sum(move not in allowed for move in moves)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds A_TXT and N_TXT")
    parser.add_argument("--decoder", default="default")
    arguments = parser.parse_args()
    rows, moves, forbidden = [], 0, 0
    for letter, group in GROUPS.items():
        stems = [arguments.folder / f"{letter}_TXT" / f"{n}{letter}" for n in range(1, _PEOPLE + 1)]
        people = [measure(stem, arguments.decoder) for stem in stems]
        moves += sum(person[1] for person in people)
        forbidden += sum(person[2] for person in people)
        for state in EXERCISES:
            means = np.nanmean([person[0][state] for person in people], axis=0)
            rows.append((group, state, *(f"{100 * mean:.1f}" for mean in means)))
    columns = ("Raw right", "Smoothed right", "Rejected", "Wrong", "Automaton in that state")
    print_table("Percent of windows", ("Group", "State", *columns), rows)
    print(f"{moves} changes of state, {forbidden} of them forbidden.")
    print("The recordings are separate exercises: they hold no real transition.")


if __name__ == "__main__":
    main()
