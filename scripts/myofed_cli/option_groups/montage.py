"""Options that describe a montage."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from myofed_cli import options

if TYPE_CHECKING:
    from myofed_shared.montage import Montage


def montage_options(
    rate_hz: Annotated[float, Option("--rate", help="Samples a second, in Hz.")],
    channels: Annotated[int, Option("--channels", help="Number of EMG channels.")],
    ring: options.Ring = False,
    window_ms: options.WindowMs = None,
    step_ms: options.StepMs = None,
    mains: options.Mains = None,
    envelope: options.Envelope = False,
    features: options.Features = None,
    image: options.Image = None,
    denoise: options.Denoise = False,
) -> "Montage":
    from myofed_shared.montage import Montage

    given = {
        "window_ms": window_ms,
        "step_ms": step_ms,
        "mains_hz": options.read_mains(mains),
        "features": options.split_list(features) or None,
        "image": image,
    }
    settings = {name: value for name, value in given.items() if value is not None}
    if envelope:
        settings |= {"band_hz": None, "mains_hz": ()}  # type: ignore[dict-item]
    return Montage.from_dict(
        {"channels": channels, "rate_hz": rate_hz, "ring": ring, "denoise": denoise, **settings}
    )
