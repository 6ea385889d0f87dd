"""`myofed demo`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myofed_cli.commands.datasets import DatasetFolder
from myofed_cli.groups import app
from myofed_cli.options import AsJson, Seed
from myofed_cli.output import note, print_json, print_table, progress, say

if TYPE_CHECKING:
    from myofed_cli.demo.run import PatientOutcome


@app.command("demo")
def demo(
    out: Annotated[
        Path | None,
        typer.Option("--out", help="Folder for the homes and exports. Default: a new myofed-demo."),
    ] = None,
    dataset: Annotated[
        str | None,
        typer.Option("--dataset", help="A name from `datasets list`. Default: simulated patients."),
    ] = None,
    data: DatasetFolder = None,
    devices: Annotated[
        int | None,
        typer.Option(
            "--devices", min=3, max=32, help="Patients. Default: 3 simulated, or up to 6 real."
        ),
    ] = None,
    gestures: Annotated[
        int, typer.Option("--gestures", min=2, help="Most gestures in a set, rest included.")
    ] = 8,
    rounds: Annotated[int, typer.Option("--rounds", min=1, help="Federated rounds.")] = 4,
    steps: Annotated[
        int, typer.Option("--steps", min=1, help="Training steps on each device in a round.")
    ] = 20,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Run the whole job on this machine: federate, personalize, export.

    Starts a coordinator and one Flower process for each patient, on loopback.
    """
    from dataclasses import asdict

    from myofed_cli.demo.patients import demo_cohort

    cohort = demo_cohort(dataset, data, devices, seed)
    source = "simulated" if cohort.simulated else dataset
    note(f"{len(cohort.new_patients)} {source} patients, {len(cohort.vocabulary)} movements.")

    from myofed_cli.demo.run import DemoSettings, run_demo, unused_folder

    settings = DemoSettings(rounds, steps, gestures, seed)
    outcomes = run_demo(cohort, out or unused_folder(), settings, progress)
    if as_json:
        print_json({"simulated": cohort.simulated, "patients": [asdict(each) for each in outcomes]})
        return
    _print_outcomes(outcomes, f"{source} patients", len(cohort.vocabulary))
    if cohort.simulated:
        say("These signals are simulated: the figures say nothing about accuracy on people.")
    say("\nExports:")
    for outcome in outcomes:
        say(f"  {outcome.export}")


def _print_outcomes(outcomes: "list[PatientOutcome]", who: str, movements: int) -> None:
    from statistics import fmean

    rows = [
        (each.patient, ", ".join(each.gestures), each.accuracy, each.accuracy_all_movements)
        for each in outcomes
    ]
    rows.append(("mean", "", fmean(row[2] for row in rows), fmean(row[3] for row in rows)))
    print_table(
        f"Gesture sets of {who}, with accuracy on recordings that no device held "
        f"({outcomes[0].tested_on})",
        ["Patient", "Gesture set", "Accuracy", f"With all {movements} movements"],
        [(name, chosen, f"{own:.1%}", f"{whole:.1%}") for name, chosen, own, whole in rows],
    )
