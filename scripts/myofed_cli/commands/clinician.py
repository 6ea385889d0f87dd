"""`myofed clinician`."""

from pathlib import Path
from typing import Annotated

import typer

from myofed_cli.groups import clinician
from myofed_cli.options import DeviceHome, device_home
from myofed_cli.output import say


@clinician.command("export")
def export(
    out: Annotated[Path, typer.Option(help="The file to write, such as patient.myofed.")],
    home: DeviceHome = None,
) -> None:
    """Write the gesture set and its model to one file."""
    from myofed_client.export import export_gesture_set
    from myofed_client.store import DeviceStore

    with DeviceStore.open(device_home(home)) as store:
        model = export_gesture_set(store, out)
    say(f"Wrote {out} with {', '.join(model.gestures)}.")
