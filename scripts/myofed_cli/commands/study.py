"""`myofed study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from myofed_cli.commands.datasets import DatasetFolder
from myofed_cli.groups import app
from myofed_cli.options import (
    AsJson,
    Denoise,
    Envelope,
    Features,
    Image,
    Mains,
    Ring,
    Seed,
    StepMs,
    WindowMs,
    read_mains,
    split_list,
)
from myofed_cli.output import note, print_json, progress
from myofed_shared.errors import MyofedError

if TYPE_CHECKING:
    from myofed_research.wear import WearStudy

# The library's defaults, repeated because importing them would slow `--help`.
DEFAULT_ROUNDS, DEFAULT_STEPS = 12, 20
Rounds = Annotated[int, typer.Option("--rounds", min=1, help="Federated rounds.")]
Steps = Annotated[
    int, typer.Option("--steps", min=1, help="Training steps on each device in a round.")
]


@app.command("study")
def study(
    out: Annotated[
        Path, typer.Option("--out", help="Folder for the results; a run into the same one resumes.")
    ],
    manifest: Annotated[
        Path | None,
        typer.Option("--manifest", help="CSV with file, movement, repetition, patient and use."),
    ] = None,
    dataset: Annotated[
        str | None,
        typer.Option("--dataset", help="A name from `datasets list`, in place of a manifest."),
    ] = None,
    folder: DatasetFolder = None,
    everyone: Annotated[
        bool,
        typer.Option("--everyone", help="Use all people in the dataset, not only the protocol's."),
    ] = False,
    control: Annotated[
        bool,
        typer.Option(
            "--control", help="Play each test file through the controller, as one wearing."
        ),
    ] = False,
    adapt: Annotated[
        bool, typer.Option("--adapt/--no-adapt", help="With --control: adapt during wear.")
    ] = True,
    conditions: Annotated[
        list[str] | None,
        typer.Option(
            "--condition", help="With --control: a condition to play; repeat it. Default: all."
        ),
    ] = None,
    new_patients: Annotated[
        list[str] | None,
        typer.Option("--new-patients", help="With --control: the dataset's people to test."),
    ] = None,
    population_patients: Annotated[
        list[str] | None,
        typer.Option(
            "--population-patients", help="With --control: the dataset's people to federate."
        ),
    ] = None,
    population: Annotated[
        Path | None,
        typer.Option("--population", help="A population model's file, in place of federating."),
    ] = None,
    calibration_reps: Annotated[
        list[str] | None,
        typer.Option(
            "--calibration-reps",
            metavar="K",
            help="Calibrate on the first K repetitions; repeat it or list several. "
            "Default: 1, 2, 4... and all.",
        ),
    ] = None,
    decoders: Annotated[
        list[str] | None,
        typer.Option("--decoder", help="A decoder to test; repeat it for more. Default: default."),
    ] = None,
    shift_tolerant: Annotated[
        bool | None,
        typer.Option(
            "--shift-tolerant/--no-shift-tolerant",
            help="Train for a band that may be turned. Default: no.",
            show_default=False,
        ),
    ] = None,
    selection: Annotated[
        str | None,
        typer.Option(
            "--select",
            help="Select features for the classic decoders: rank, forward, davies-bouldin or pca, "
            "with an optional count such as forward:6.",
        ),
    ] = None,
    rate_hz: Annotated[
        float | None, typer.Option("--rate", help="Samples a second, if the files don't say.")
    ] = None,
    ring: Ring = False,
    window_ms: WindowMs = None,
    step_ms: StepMs = None,
    mains: Mains = None,
    envelope: Envelope = False,
    features: Features = None,
    image: Image = None,
    denoise: Denoise = False,
    rest: Annotated[str, typer.Option("--rest", help="The movement that is rest.")] = "rest",
    rounds: Rounds = DEFAULT_ROUNDS,
    steps: Steps = DEFAULT_STEPS,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Measure decoders on new patients, with and without a population model.

    The federation is simulated in this process, with the code that deployment runs.
    """
    if (manifest is None) == (dataset is None):
        raise MyofedError("Give either --manifest FILE or --dataset NAME.")
    if dataset is None and (folder or everyone):
        raise MyofedError("--data and --everyone go with --dataset, not with a manifest.")
    if (new_patients or population_patients) and not (dataset and control):
        raise MyofedError("--new-patients and --population-patients need --dataset and --control.")
    if population and population_patients:
        raise MyofedError("Give either --population FILE or --population-patients.")
    if not control and (conditions or not adapt):
        raise MyofedError("--condition and --no-adapt go with --control.")
    names = list(dict.fromkeys(_items(decoders))) or ["default"]
    if control and (calibration_reps or len(names) > 1):
        raise MyofedError(
            "--control plays one decoder, calibrated on every repetition. Give --decoder at most "
            "once, and no --calibration-reps."
        )

    from myofed_cli.printing.study import print_scores
    from myofed_research.cohorts import load_dataset, load_wear_dataset
    from myofed_research.studies import Study, run_study

    found: Study | WearStudy
    with progress("Studying") as report:
        shared: dict[str, Any] = {
            "out": out,
            "population": population,
            "rounds": rounds,
            "steps": steps,
            "shift_tolerant": shift_tolerant,
            "selection": selection,
            "seed": seed,
            "rest": rest,
            "rate_hz": rate_hz,
            "ring": ring or None,
            "window_ms": window_ms,
            "step_ms": step_ms,
            "mains_hz": read_mains(mains),
            "envelope": envelope,
            "features": split_list(features) or None,
            "image": image,
            "denoise": denoise,
            "progress": report,
            "tell": note,
        }
        if control:
            from myofed_research.wear import run_wear_study

            cohort = manifest or load_wear_dataset(
                str(dataset),
                folder,
                everyone=everyone,
                new_patients=_items(new_patients) or None,
                population_patients=() if population else _items(population_patients) or None,
            )
            found = run_wear_study(
                cohort, decoder=names[0], adapt=adapt, conditions=conditions, **shared
            )
        else:
            found = run_study(
                manifest or load_dataset(str(dataset), folder, everyone=everyone),
                decoders=names,
                calibration_reps=_whole_numbers(_items(calibration_reps)),
                **shared,
            )
    if isinstance(found, Study) and found.resumed:
        note(f"Took {found.resumed} of {len(found.trials)} trials from an earlier run.")
    if as_json:
        print_json(found.describe())
    elif isinstance(found, Study):
        print_scores(found.scores)
    else:
        from myofed_cli.printing.wear_study import print_wear_study

        print_wear_study(found)
    for line in (*found.notes, f"Wrote {', '.join(map(str, found.files))}."):
        note(line)


def _items(options: list[str] | None) -> list[str]:
    return [item.lower() for option in options or () for item in split_list(option)]


def _whole_numbers(items: list[str]) -> tuple[int, ...]:
    try:
        return tuple(map(int, items))
    except ValueError:
        raise MyofedError(
            f"--calibration-reps is {','.join(items)!r}. Give whole numbers, such as 1,2,4."
        ) from None
