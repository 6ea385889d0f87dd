"""Deciding on a recording in a file."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from myofed_client.importing import read_for_montage
from myofed_client.importing.matching import unit_doubts
from myofed_client.live import Controller, ControlSettings, Output
from myofed_client.readers import EmgFile, ReadOptions
from myofed_client.runtime.model import PersonalModel
from myofed_client.runtime.predictor import Decision, Predictor
from myofed_shared.arguments import require_kind

_CHUNK_SAMPLES = 8192


def predict_file(
    predictor: Predictor,
    path: Path | str,
    options: ReadOptions | None = None,
    tell: Callable[[str], None] | None = None,
) -> Iterator[Decision]:
    """Decide on every window that spans no gap. `end_sample` counts at the model's rate.

    A file that states no rate has the model's. `tell` hears how the file was read.
    """
    require_kind("predictor", predictor, Predictor, "Predictor(model)")
    emg = _read(path, predictor.model, options, tell)
    for start, stop in emg.stretches():
        predictor.reset()
        for first in range(start, stop, _CHUNK_SAMPLES):
            for decision in predictor.feed(emg.samples[first : min(stop, first + _CHUNK_SAMPLES)]):
                yield replace(decision, end_sample=start + decision.end_sample)


def control_file(
    model: PersonalModel,
    path: Path | str,
    settings: ControlSettings | None = None,
    options: ReadOptions | None = None,
    tell: Callable[[str], None] | None = None,
) -> Iterator[Output]:
    """What live control would send for each window, in a wearing that starts from calibration."""
    emg, controller = _read(path, model, options, tell), Controller(model, settings)
    for start, stop in emg.stretches():
        controller.restart()
        skipped = start - controller.samples_fed
        for output in controller.replay(emg.samples[start:stop]):
            if output.end_sample is not None:
                yield replace(output, end_sample=skipped + output.end_sample) if skipped else output


def _read(
    path: Path | str,
    model: PersonalModel,
    options: ReadOptions | None,
    tell: Callable[[str], None] | None,
) -> EmgFile:
    emg = read_for_montage(path, model.montage, options, model.channel_labels)
    if tell:
        for note in (*emg.notes, *unit_doubts(emg, model)):
            tell(f"{path}: {note}")
    return emg
