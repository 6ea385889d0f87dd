"""Writing an export."""

import json
from pathlib import Path

from myofed_client.export.archive import MANIFEST, MODEL, pack
from myofed_client.personal.model import PersonalModel, load_personal_model
from myofed_client.store import DeviceStore
from myofed_shared.files import write_atomic
from myofed_shared.signal.filters import filter_sections


def export_gesture_set(store: DeviceStore, out: Path | str) -> PersonalModel:
    """Write the recommended set's model to `out`."""
    model = load_personal_model(store)
    manifest = model.describe() | {
        "window_samples": model.montage.window_samples,
        "step_samples": model.montage.step_samples,
        "filter_sos": filter_sections(model.montage).tolist(),
    }
    write_atomic(Path(out), pack({MODEL: model.onnx, MANIFEST: json.dumps(manifest).encode()}))
    return model
