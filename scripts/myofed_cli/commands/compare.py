"""`myofed compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from myofed_cli.commands.datasets import DatasetFolder
from myofed_cli.commands.study import DEFAULT_ROUNDS, DEFAULT_STEPS, Rounds, Steps
from myofed_cli.groups import app
from myofed_cli.options import (
    AsJson,
    DeviceHome,
    Envelope,
    Mains,
    Ring,
    Seed,
    StepMs,
    device_home,
    read_mains,
    split_list,
)
from myofed_cli.output import note, print_json, progress
from myofed_shared.errors import MyofedError

Axis = list[str] | None
_ANSWERS = {"no": False, "yes": True}


def _axis(flag: str, help_text: str) -> Any:
    return typer.Option(flag, metavar="A,B", help=help_text)


@app.command("compare")
def compare(
    home: DeviceHome = None,
    manifest: Annotated[
        Path | None, typer.Option(help="Compare on a cohort: a manifest as for `study`.")
    ] = None,
    dataset: Annotated[
        str | None, typer.Option(help="Compare on a cohort: a name from `datasets list`.")
    ] = None,
    folder: DatasetFolder = None,
    out: Annotated[
        Path, typer.Option(help="Folder for the results; a run into the same one resumes.")
    ] = Path("comparison"),
    decoders: Annotated[Axis, _axis("--decoder", "Decoders. Default: default,lda.")] = None,
    features: Annotated[
        Axis,
        _axis("--features", "Sets or features; MAV+WL is one set. Default: TD1,TD2,TDPSD1,TDPSD2."),
    ] = None,
    windows_ms: Annotated[Axis, _axis("--window-ms", "Windows. Default: the montage's.")] = None,
    images: Annotated[Axis, _axis("--image", "Images. Default: the montage's.")] = None,
    denoise: Annotated[
        Axis, _axis("--denoise", "no, yes or no,yes. Default: the montage's.")
    ] = None,
    selections: Annotated[
        Axis,
        _axis("--select", "For classic decoders: none, rank, forward, davies-bouldin or pca[:N]."),
    ] = None,
    patients: Annotated[str, typer.Option(help="Who in a cohort: new, population or all.")] = "new",
    conditions: Annotated[Axis, _axis("--condition", "A dataset's tests. Default: all.")] = None,
    calibration_reps: Annotated[
        int | None, typer.Option(min=1, help="Calibrate a cohort on its first so many repetitions.")
    ] = None,
    channels: Annotated[
        Axis, _axis("--use-channels", "Use only these of a cohort's channels, from 1.")
    ] = None,
    groups: Annotated[
        list[str] | None,
        typer.Option(
            "--group", metavar="NAME=A,B", help="A group of patients for the rank-sum test."
        ),
    ] = None,
    rate_hz: Annotated[
        float | None,
        typer.Option("--rate", help="A manifest's samples a second, if its files don't say."),
    ] = None,
    population: Annotated[
        bool,
        typer.Option(
            "--population/--no-population",
            help="On a cohort, federate for each montage whose decoder can use a population model.",
        ),
    ] = True,
    rounds: Rounds = DEFAULT_ROUNDS,
    steps: Steps = DEFAULT_STEPS,
    ring: Ring = False,
    step_ms: StepMs = None,
    mains: Mains = None,
    envelope: Envelope = False,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Rank every combination of features, window, image and decoder, on a device or a cohort.

    Each is tested on repetitions that it did not learn from. List an option's values with commas.
    """
    from myofed_cli.printing.comparison import print_comparison
    from myofed_research.cohorts import load_dataset
    from myofed_research.cohorts.montage_settings import MontageSettings
    from myofed_research.comparison.compare import compare_on_cohorts, compare_on_device
    from myofed_research.comparison.grid import Grid

    for_cohorts = {
        "--patients": patients != "new",
        "--condition": conditions,
        "--calibration-reps": calibration_reps,
        "--use-channels": channels,
        "--group": groups,
        "--no-population": not population,
        "--rounds": rounds != DEFAULT_ROUNDS,
        "--steps": steps != DEFAULT_STEPS,
        "--step-ms": step_ms,
        "--mains": mains,
        "--envelope": envelope,
    }
    if sum(source is not None for source in (home, manifest, dataset)) > 1:
        raise MyofedError("Give only one of --home, --manifest and --dataset.")
    _only_with("--dataset", dataset, {"--data": folder})
    _only_with("--manifest", manifest, {"--rate": rate_hz, "--ring": ring})
    _only_with("--manifest or --dataset", manifest or dataset, for_cohorts)
    grid = Grid(
        decoders=tuple(name.lower() for name in _items(decoders)) or Grid.decoders,
        features=_items(features) or Grid.features,
        windows_ms=_read("--window-ms", windows_ms, float, "lengths, such as 150,200"),
        images=_items(images),
        denoise=_read(
            "--denoise", denoise, lambda word: _ANSWERS[word.lower()], "no, yes or no,yes"
        ),
        selections=_items(selections),
    )

    with progress("Comparing") as report:
        if manifest or dataset:
            found = compare_on_cohorts(
                manifest or load_dataset(str(dataset), folder),
                grid,
                out,
                montage=MontageSettings(
                    rate_hz,
                    ring or None,
                    step_ms=step_ms,
                    mains_hz=read_mains(mains),
                    envelope=envelope,
                ),
                patients=patients,
                conditions=_items(conditions),
                calibration_reps=calibration_reps,
                channels=_read("--use-channels", channels, int, "numbers, such as 1,3,5,7"),
                groups=groups or (),
                population=population,
                rounds=rounds,
                steps=steps,
                seed=seed,
                progress=report,
                tell=note,
            )
        else:
            found = compare_on_device(device_home(home), grid, out, seed=seed, progress=report)
    if found.resumed:
        trials = sum(len(standing.patients) for standing in found.standings)
        note(f"Took {found.resumed} of {trials} trials from an earlier run.")
    if as_json:
        print_json(found.describe())
    else:
        print_comparison(found)
    for line in (*found.notes, f"Wrote comparison.json, .csv and .png in {out}."):
        note(line)


def _only_with(needed: str, given: object, options: dict[str, Any]) -> None:
    if not given and (stray := [flag for flag, value in options.items() if value]):
        raise MyofedError(f"{stray[0]} goes with {needed}. Leave it out, or give that too.")


def _items(options: Axis) -> tuple[str, ...]:
    return tuple(item for option in options or () for item in split_list(option))


def _read(flag: str, options: Axis, convert: Any, wanted: str) -> tuple:
    try:
        return tuple(map(convert, _items(options)))
    except (KeyError, ValueError):
        raise MyofedError(f"{flag} is {','.join(_items(options))!r}. Give {wanted}.") from None
