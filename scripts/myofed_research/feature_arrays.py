"""Features and Mix-images of an array, for callers with no recordings or windows of their own."""

import numpy as np
from numpy.typing import ArrayLike

from myofed_shared.arguments import require_kind
from myofed_shared.errors import MyofedError
from myofed_shared.features import value_names
from myofed_shared.montage import IMAGES, Montage
from myofed_shared.recording import Recording
from myofed_shared.signal.images import make_images
from myofed_shared.windows import Windows

_EXAMPLE = "Montage(channels=8, rate_hz=200, features='MAV')"


def extract_features(samples: ArrayLike, montage: Montage) -> np.ndarray:
    """Filter and cut raw [time, channel] samples, and give [window, channel, value]."""
    require_kind("montage", montage, Montage, _EXAMPLE)
    recording = Recording(np.asarray(samples), montage.rate_hz)
    if recording.samples.dtype.kind not in "iuf":
        raise MyofedError(f"`samples=` holds {recording.samples.dtype} values. Give real numbers.")
    recording.check(montage, "`samples=`, as [time, channel],")
    return Windows.cut([recording], montage).features()


def feature_names(montage: Montage) -> tuple[str, ...]:
    """The name of each value that `extract_features` gives for a channel, such as `AR.2`."""
    require_kind("montage", montage, Montage, _EXAMPLE)
    return tuple(value_names(montage))


def mix_images(features: ArrayLike, image: str = "mix") -> np.ndarray:
    """[window, channel, value] to [window, row, column], where every two are once neighbours."""
    values = np.asarray(features)
    if values.ndim != 3 or 0 in values.shape[1:]:
        raise MyofedError(f"`features=` has shape {values.shape}, not [window, channel, value].")
    if str(image).lower() not in IMAGES:
        raise MyofedError(f"No image is named {image!r}. Choose from {', '.join(IMAGES)}.")
    return make_images(values, image.lower())
