"""What each part of control in wear adds, on a dataset's wear protocol.

The decoder's vote and the safeguards are left out, so that a row takes a minute and not five.
Compare its rows only with each other.
"""

import argparse
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from myofed_cli.output import note, print_table
from myofed_client.personal.band_state import BandState
from myofed_models.control.adam import Weights
from myofed_models.control.descriptors import WearDescriptors
from myofed_models.control.design import DESIGN, TICK_MS, WearDesign
from myofed_models.control.evidence import kept_inputs
from myofed_models.control.federated import population_filter, train_on_lessons, with_intent_part
from myofed_models.control.fitting import fit_wear_model
from myofed_models.control.intent import IntentFilter
from myofed_models.control.lessons import Lesson, population_lessons
from myofed_models.control.refresh import refresh_from_windows
from myofed_models.control.tracker import BandMemory
from myofed_models.control.watcher import Watcher
from myofed_models.decoder_table import INTENT_PART
from myofed_models.population.model import DEFAULT_ROUNDS, LocalPlan, PopulationModel
from myofed_models.threads import one_thread
from myofed_research.cohorts.public.catalogue import load_wear_dataset
from myofed_research.cohorts.wear_cohort import WearCohort, WearPatient
from myofed_research.wear.playing import PlayedWearing, play_patient
from myofed_research.wear.scores import score_conditions
from myofed_research.wear.wearer import WornDecisions
from myofed_shared.montage import Montage
from myofed_shared.recording import Recording
from myofed_shared.windows import Windows

ROUNDS = DEFAULT_ROUNDS
ROWS: dict[str, dict[str, Any]] = {
    "nothing": {},
    "network": {"inputs_left_out": ("network",)},
    "onsets": {"inputs_left_out": ("onsets",)},
    "patience": {"patience": 1.0},
    "tuning": {"tune": False},
    "coupling and early learning": {"coupling": 0.0, "learn_early": False},
    "bearings": {"near_rest": 1e4},
    "the hint from rest": {"most_from_rest": 0.0},
    "adaptation": {"adapt": False},
}
_described: dict[int, tuple[np.ndarray, np.ndarray]] = {}


class TickWearer:
    """A wearer that runs the wear model alone, once a tick."""

    def __init__(
        self,
        patient: WearPatient,
        montage: Montage,
        population: Weights | None,
        design: WearDesign,
        adapt: bool,
    ) -> None:
        own = patient.calibration
        windows = Windows.cut(own.recordings, montage)
        self._model = fit_wear_model(windows, "rest", own.cued, population, design=design)
        self.gestures, self.band, self._adapt = self._model.movements, BandState(), adapt

    def refresh(self, recordings: list[Recording]) -> bool:
        anchor = self._model.anchor
        windows = Windows.cut(recordings, anchor.montage, self.gestures)
        if (found := refresh_from_windows(anchor, self._start(), windows)).better:
            self.band = self.band.with_refresh(found.memory)
        return found.better

    def wear(self, samples: np.ndarray) -> WornDecisions:
        anchor = self._model.anchor
        ends, values = _describe(anchor.descriptors, samples)
        watcher = Watcher(anchor, self._start(), self._adapt)
        evidence = watcher.feed(values)
        decided = np.concatenate([each.scores.argmax(axis=1) for each in evidence])
        output = np.zeros_like(decided)
        if self._model.intent:
            intent = IntentFilter(self._model.intent, len(self.gestures) - 1, design=anchor.design)
            output = np.array(intent.feed(np.concatenate([each.inputs for each in evidence])))
        self.band = replace(self.band, adapted=watcher.tracker.remembered())
        return WornDecisions(ends, decided, output, decided)

    def _start(self) -> BandMemory:
        return self.band.start(self._adapt) or BandMemory.of(self._model.anchor)


def _describe(descriptors: WearDescriptors, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if id(samples) not in _described:
        montage = descriptors.montage
        windows = Windows.cut([Recording(samples, montage.rate_hz)], montage)
        _described[id(samples)] = windows.end_samples, descriptors.describe(windows)
    return _described[id(samples)]


def federated_filter(
    montage: Montage, devices: list[list[Lesson]], left_out: tuple[str, ...]
) -> Weights | None:
    kept = kept_inputs(left_out)
    devices = [[replace(each, inputs=each.inputs * kept) for each in own] for own in devices]
    model, rng = with_intent_part(PopulationModel(montage, ("rest",), {})), np.random.default_rng(0)
    for _ in range(ROUNDS if devices else 0):
        trained = [train_on_lessons(model, own, LocalPlan(), rng)[0] for own in devices]
        means = {name: np.mean([each[name] for each in trained], axis=0) for name in model.weights}
        model = replace(model, weights=means, trained_parts=(INTENT_PART,))
    return population_filter(model)


@one_thread()
def print_ablation(cohort: WearCohort, names: list[str]) -> None:
    montage = replace(cohort.montage, step_ms=TICK_MS)
    lessons = [population_lessons(own.cued, montage, "rest") for own in cohort.population.values()]
    filter_without = cache(lambda left_out: federated_filter(montage, lessons, left_out))
    rows = []
    for name in names:
        changes = dict(ROWS[name])
        adapt, design = changes.pop("adapt", True), replace(DESIGN, **changes)
        population = filter_without(design.inputs_left_out)
        played: list[PlayedWearing] = []
        for patient in cohort.new_patients:
            wearer: Any = TickWearer(patient, montage, population, design, adapt)
            played += play_patient(patient, wearer, population=False)  # one arm, so none to compare
        for score in score_conditions(played, "rest", adapt=False):
            figures = ("" if n is None else f"{n:.1f}" for n in vars(score.figures).values())
            rows.append((name, score.condition, *figures))
            note(" | ".join(rows[-1]))
    columns = ["Steady %", "Clean %", "Wrong %", "Unasked a minute", "Delay ms"]
    print_table("Control with one part taken out", ["Taken out", "Wearing", *columns], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dataset", default="myo-readings")
    parser.add_argument("--data", required=True, type=Path)
    parser.add_argument("--without", nargs="+", choices=ROWS, default=list(ROWS))
    options = parser.parse_args()
    print_ablation(load_wear_dataset(options.dataset, options.data), options.without)


if __name__ == "__main__":
    main()
