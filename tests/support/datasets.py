"""Tiny stand-ins for the public datasets, in the layouts of their full clones."""

import numpy as np


def _noise(path, channels):
    path.parent.mkdir(parents=True, exist_ok=True)
    seed = list(str(path.relative_to(path.parents[3])).encode())
    return np.random.default_rng(seed).integers(-100, 100, (160, channels))


def write_text(path, channels):
    np.savetxt(path, _noise(path, channels), fmt="%d", delimiter=",")


def write_myo_armband(root, pretraining, evaluation):
    sessions = [f"PreTrainingDataset/{name}/training0" for name in pretraining] + [
        f"EvaluationDataset/{name}/{session}"
        for name in evaluation
        for session in ("training0", "Test0", "Test1")
    ]
    for session in sessions:
        for index in range(14):
            path = root / session / f"classe_{index}.dat"
            _noise(path, 8).astype("<i2").tofile(path)


def write_3dc(root, participants):
    for number in participants:
        for session in ("train", "test"):
            folder = root / f"Participant{number}" / session / "EMG"
            for repetition, movement in ((0, 0), (0, 10), (1, 2)):
                write_text(folder / f"3dc_EMG_gesture_{repetition}_{movement}.txt", 10)


def write_longterm_myo(root, people=3):
    for person in range(1, people + 1):
        for day in (1, 2, 3, 4, 10):
            folder = root / "data" / f"sub{person}" / f"day{day}"
            for movement in (1, 12):
                for trial in range(1, 5):
                    write_text(folder / f"D{day}M{movement}T{trial}.csv", 8)


def write_electrode_shift(root, people):
    for person in range(people):
        for part in ("training", "trial_1", "trial_2", "trial_3", "trial_4"):
            folder = root / "ElectrodeShift" / f"subject{person}" / part
            write_text(folder / "R_1_C_2.csv", 8)
            (folder / "metadata.json").write_text("{}")
