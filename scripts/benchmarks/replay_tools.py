"""What the benchmarks of live control share."""

from collections.abc import Sequence

from myofed_client.personal.fitting import fit_personal_model
from myofed_client.runtime.model import PersonalModel, Training
from myofed_models.decoders import Decoder, DecoderOptions
from myofed_shared.movements import find_movement
from myofed_shared.versioned_json import to_plain
from myofed_shared.windows import Windows


def personal_model(
    decoder: str,
    windows: Windows,
    gestures: Sequence[str] | None = None,
    trained: Decoder | None = None,
) -> PersonalModel:
    """What a device with no population model would make of this calibration."""
    training = Training(decoder, to_plain(DecoderOptions()), windows.movements, None, "")
    rest = find_movement("rest", windows.movements)
    return fit_personal_model(windows, (), None, training, rest, gestures, decoder=trained)
