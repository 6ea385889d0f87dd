"""`myofed predict`."""

import csv
import sys
from pathlib import Path
from typing import Annotated

import typer

from myofed_cli.groups import app
from myofed_cli.output import note


@app.command("predict")
def predict(
    export: Annotated[Path, typer.Argument(help="An export from `clinician export`.")],
    files: Annotated[list[Path], typer.Argument(help="Recordings, in any format that is read.")],
) -> None:
    """Decide on every window of each file, unsmoothed, and print the decisions as CSV."""
    from myofed_client.export import Predictor, load_export
    from myofed_client.export.files import predict_file
    from myofed_shared.text import printable

    predictor = Predictor(load_export(export))
    if predictor.model.simulated:
        note("This export was trained on simulated signals.")
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(("file", "end_sample", "movement", "confidence"))
    for path in files:
        table.writerows(
            (
                printable(str(path)),
                each.end_sample,
                printable(each.movement),
                f"{each.confidence:.6f}",
            )
            for each in predict_file(predictor, path)
        )
