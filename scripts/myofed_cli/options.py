"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from myofed_shared.errors import MyofedError

DeviceHome = Annotated[
    Path | None,
    typer.Option("--home", help="The device's folder. Default: in the platform's data folder."),
]
CoordinatorHome = Annotated[
    Path | None,
    typer.Option(
        "--home", help="The coordinator's folder. Default: in the platform's data folder."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Seed = Annotated[int, typer.Option("--seed", min=0, help="Seed for training; never for keys.")]

ExportFile = Annotated[Path, typer.Argument(help="A file from `myofed clinician export`.")]
KeyFile = Annotated[
    Path | None, typer.Option("--key", help="The clinician's private key, for an encrypted export.")
]
Fingerprint = Annotated[
    str | None, typer.Option("--fingerprint", help="Refuse an export that another device signed.")
]

Ring = Annotated[
    bool, typer.Option("--ring", help="The electrodes sit in order, evenly, around the limb.")
]
WindowMs = Annotated[
    float | None,
    typer.Option("--window-ms", help="Window length. Default: 200."),
]
StepMs = Annotated[
    float | None, typer.Option("--step-ms", help="Time between windows. Default: 25.")
]
Mains = Annotated[
    str | None,
    typer.Option("--mains", help="Mains frequency to notch: 50, 60, both (default) or none."),
]
Envelope = Annotated[
    bool, typer.Option("--envelope", help="The signal is a rectified envelope: do not filter it.")
]
Features = Annotated[
    str | None,
    typer.Option("--features", help="Features or named sets, comma-separated. Default: TDPSD2."),
]
Image = Annotated[
    str | None,
    typer.Option("--image", help="feature, mix-channel, mix-feature or mix (default)."),
]
Denoise = Annotated[bool, typer.Option("--denoise", help="Wavelet-denoise each window.")]

_MAINS_HZ = {"50": (50.0,), "60": (60.0,), "both": (50.0, 60.0), "none": ()}


def device_home(home: Path | None) -> Path:
    return home or _data_folder() / "device"


def coordinator_home(home: Path | None) -> Path:
    return home or _data_folder() / "coordinator"


def split_list(text: str | None) -> tuple[str, ...]:
    """The items of a comma-separated option."""
    return tuple(item.strip() for item in (text or "").split(",") if item.strip())


def read_mains(mains: str | None) -> tuple[float, ...] | None:
    """The frequencies that `--mains` names."""
    if mains is not None and mains.lower() not in _MAINS_HZ:
        raise MyofedError(f"--mains is {mains!r}. Give 50, 60, both or none.")
    return _MAINS_HZ[mains.lower()] if mains else None


def _data_folder() -> Path:
    from platformdirs import user_data_path

    return user_data_path("myofed", appauthor=False)
