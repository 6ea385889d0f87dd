"""`myofed features`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myofed_cli.groups import app
from myofed_cli.option_groups import option_group
from myofed_cli.option_groups.montage import montage_options
from myofed_cli.option_groups.reader import reader_options
from myofed_cli.options import Denoise, Mains, StepMs, WindowMs
from myofed_cli.output import note

if TYPE_CHECKING:
    from myofed_client.readers import ReadOptions


@app.command("features")
@option_group("options", reader_options, without=["repetition_column"])
def features(
    file: Annotated[Path, typer.Argument(help="A recording in any format that myofed reads.")],
    names: Annotated[
        str | None,
        typer.Option(
            "--features",
            help="Features or sets, such as MAV,WL or TD2. Default: TDPSD2. ZC, SSC, WAMP and MYOP "
            "take a threshold: WAMP:0.002 in the file's unit, or WAMP:20% of the window's RMS.",
        ),
    ] = None,
    window_ms: WindowMs = None,
    step_ms: StepMs = None,
    no_filter: Annotated[
        bool,
        typer.Option("--no-filter", help="Use the samples as they are: no band-pass or notch."),
    ] = False,
    mains: Mains = None,
    denoise: Denoise = False,
    *,
    options: "ReadOptions",
) -> None:
    """Print the features of every window of a file as CSV."""

    from myofed_client.workflows.feature_table import feature_table, read_with_rate

    emg, rate_hz = read_with_rate(file, options)
    for text in emg.notes:
        note(f"Note: {text}")
    if emg.envelope and not no_filter:
        note("Note: It holds an envelope, which is not filtered.")
    unfiltered = no_filter or emg.envelope
    signal = window_ms, step_ms, mains, unfiltered, names
    montage = montage_options(rate_hz, emg.channels, False, *signal, denoise=denoise)
    for row in feature_table(emg, montage):
        print(",".join(row))
