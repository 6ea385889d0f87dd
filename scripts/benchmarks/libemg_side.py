"""LibEMG's half of the benchmarks. It runs in LibEMG's own environment, without myofed.

Arguments: `bulk`, `live` or `accuracy`, and an .npz file of inputs.
The last line of output is JSON.
"""

import json
import sys
import time
from functools import cache
from typing import Any

import numpy as np
from libemg.emg_predictor import EMGClassifier
from libemg.feature_extractor import FeatureExtractor
from libemg.filtering import Filter
from libemg.utils import get_windows


def bulk(inputs: Any) -> list[float]:
    """CPU seconds of each pass. Cutting the windows is not counted."""
    windows = get_windows(inputs["signal"], int(inputs["window"]), int(inputs["step"]))
    extractor, seconds = FeatureExtractor(), []
    names = extractor.get_feature_groups()["TDPSD"]
    if "features" in inputs:
        names = inputs["features"].tolist()
    for _ in range(int(inputs["passes"])):
        start = time.thread_time()
        extractor.extract_features(names, windows)
        seconds.append(time.thread_time() - start)
    return seconds


def live(inputs: Any) -> list[float]:
    """Seconds of each decision: the steps of LibEMG's online loop, without filter or sockets."""
    window, step = int(inputs["window"]), int(inputs["step"])
    extractor = FeatureExtractor()
    names = extractor.get_feature_groups()["TDPSD"]

    def features(samples: np.ndarray) -> np.ndarray:
        return extractor.extract_features(names, get_windows(samples, window, step), array=True)

    learnt = [features(samples) for samples in inputs["calibration"]]
    labels = np.repeat(inputs["labels"], [len(part) for part in learnt])
    classifier = EMGClassifier("LDA")
    classifier.fit({"training_features": np.concatenate(learnt), "training_labels": labels})

    stream, seconds, clock = inputs["stream"], [], getattr(time, str(inputs["clock"]))
    for end in range(window, len(stream) + 1, step):
        start = clock()
        classifier.run(features(stream[end - window : end]))
        seconds.append(clock() - start)
    return seconds


def accuracy(inputs: Any) -> list[list[list[int]]]:
    """LDA's decisions as [feature set][fold][window].

    Each row of `roles` is a fold, with 1 for a recording that is learnt and 2 for one judged.
    """
    window, step, rate_hz = (int(inputs[name]) for name in ("window", "step", "rate_hz"))
    recordings = np.split(inputs["samples"], inputs["ends"][:-1])
    if inputs["filter"]:
        common = Filter(rate_hz)
        common.install_common_filters()
        recordings = [common.filter(samples) for samples in recordings]
    extractor, labels, decisions = FeatureExtractor(), inputs["labels"], []

    @cache  # the sets share features, and LS takes most of the time
    def measure(feature: str) -> list[np.ndarray]:
        return [
            extractor.extract_features(
                [feature],
                get_windows(samples, window, step),
                {"WENG_fs": rate_hz},
                array=True,
                fix_feature_errors=True,
            )
            for samples in recordings
        ]

    for name in inputs["feature_sets"].tolist():
        names = extractor.get_feature_groups().get(name, [name])
        features = [np.hstack(parts) for parts in zip(*map(measure, names), strict=True)]
        folds = []
        for roles in inputs["roles"]:
            learnt, judged = ([features[n] for n in np.flatnonzero(roles == r)] for r in (1, 2))
            truth = np.repeat(labels[roles == 1], [len(part) for part in learnt])
            classifier = EMGClassifier("LDA")
            classifier.fit({"training_features": np.concatenate(learnt), "training_labels": truth})
            folds.append(classifier.run(np.concatenate(judged))[0].tolist())
        decisions.append(folds)
    return decisions


if __name__ == "__main__":
    task = {"bulk": bulk, "live": live, "accuracy": accuracy}[sys.argv[1]]
    print(json.dumps(task(np.load(sys.argv[2]))))
