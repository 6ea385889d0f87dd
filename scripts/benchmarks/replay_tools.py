"""What the benchmarks of live control share."""

from collections.abc import Sequence

import numpy as np

from myofed_client.live import Controller, Output
from myofed_client.personal.activity import measure_activity
from myofed_client.personal.model import PersonalModel, Training
from myofed_models.decoders import train_decoder
from myofed_models.onnx_graph.export import to_onnx
from myofed_models.search.folds import narrow
from myofed_shared.movements import find_movement
from myofed_shared.windows import Windows


def personal_model(
    windows: Windows, decoder: str, gestures: Sequence[str] | None = None
) -> PersonalModel:
    """As a device with no population model trains it, but for a given set and with no search."""
    trained = train_decoder(decoder, windows)
    if gestures:
        trained = narrow(trained, windows, gestures)
    return PersonalModel(
        windows.montage,
        tuple(trained.movements),
        find_movement("rest", trained.movements),
        simulated=False,
        training=Training(decoder, {}, windows.movements, None, ""),
        activity=measure_activity(windows),
        onnx=to_onnx(trained),
    )


def replay(controller: Controller, samples: np.ndarray) -> list[Output]:
    """The decisions on one recording by itself."""
    controller.restart()
    return [output for output in controller.feed(samples) if output.end_sample is not None]
