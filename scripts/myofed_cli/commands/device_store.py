"""`myofed device init`, `import` and `recordings`."""

import os
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from myofed_cli import options, reading
from myofed_cli.groups import device
from myofed_cli.options import AsJson, DeviceHome, device_home, split_list
from myofed_cli.output import note, print_json, print_table, progress, say
from myofed_shared.errors import MyofedError


@device.command("init")
def init(
    rate_hz: options.Rate,
    channels: options.Channels,
    home: DeviceHome = None,
    ring: options.Ring = False,
    window_ms: options.WindowMs = None,
    step_ms: options.StepMs = None,
    mains: options.Mains = None,
    envelope: options.Envelope = False,
    features: options.Features = None,
    image: options.Image = None,
    denoise: options.Denoise = False,
    rest: Annotated[str, typer.Option("--rest", help="The name of the rest movement.")] = "rest",
    locked: Annotated[
        bool,
        typer.Option(
            "--passphrase",
            help="Lock the store's key with a passphrase, asked for on the terminal. "
            "MYOFED_PASSPHRASE, when set, gives one without asking.",
        ),
    ] = False,
) -> None:
    """Make a device: an encrypted store for one patient, with its montage."""
    from myofed_client.store import PASSPHRASE_VARIABLE, DeviceStore

    montage = options.build_montage(
        rate_hz, channels, ring, window_ms, step_ms, mains, envelope, features, image, denoise
    )
    passphrase = os.environ.get(PASSPHRASE_VARIABLE) or None
    if locked and not passphrase:
        passphrase = _ask_new_passphrase(PASSPHRASE_VARIABLE)
    with DeviceStore.create(device_home(home), montage, rest, passphrase) as store:
        say(
            f"Made a device in {store.home}: {montage.channels} channels at {montage.rate_hz:g} Hz, "
            f"windows of {montage.window_ms:g} ms."
        )
    if passphrase:
        note("Its key is locked with your passphrase. Without that, nothing can be recovered.")


@device.command("import")
def import_(
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Recordings; with --pattern also folders.", show_default=False),
    ] = None,
    home: DeviceHome = None,
    manifest: Annotated[
        Path | None,
        typer.Option("--manifest", help="A CSV with file, movement, repetition and maybe session."),
    ] = None,
    pattern: Annotated[
        str | None,
        typer.Option("--pattern", help="Labels from names: '{movement}_{repetition}.csv'."),
    ] = None,
    movement: Annotated[
        str | None, typer.Option("--movement", help="The movement, where nothing else gives one.")
    ] = None,
    repetition: Annotated[
        int | None, typer.Option("--repetition", min=0, help="Default: the next free number.")
    ] = None,
    session: Annotated[
        str, typer.Option("--session", help="The session, where nothing else gives one.")
    ] = "",
    rename: Annotated[
        str | None,
        typer.Option("--rename", help="Names for labels: '0=rest,1=fist'; '9=' means unlabelled."),
    ] = None,
    trim_start_ms: Annotated[
        float, typer.Option("--trim-start-ms", min=0, help="Cut this off each repetition's start.")
    ] = 0,
    trim_end_ms: Annotated[
        float, typer.Option("--trim-end-ms", min=0, help="Cut this off each repetition's end.")
    ] = 0,
    align_onsets: Annotated[
        bool,
        typer.Option("--align-onsets", help="Move labels to where each contraction really is."),
    ] = False,
    rate_hz: reading.FileRate = None,
    columns: reading.Columns = None,
    time_column: reading.TimeColumn = None,
    label_column: reading.LabelColumn = None,
    repetition_column: reading.RepetitionColumn = None,
    variable: reading.Variable = None,
    transpose: reading.Transpose = None,
    delimiter: reading.Delimiter = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    skip_lines: reading.SkipLines = 0,
) -> None:
    """Import recordings, all or none. `myofed inspect` shows how a file will be read."""
    from myofed_client.importing import ImportOptions, ManifestRow, read_manifest
    from myofed_client.importing.importer import import_files
    from myofed_client.importing.patterns import rows_from_names
    from myofed_client.readers import ReadOptions
    from myofed_client.readers.text import tidy
    from myofed_client.store import DeviceStore

    if not files and not manifest:
        raise MyofedError("There is nothing to import. Name files, or give --manifest.")
    read = ReadOptions(
        rate_hz=rate_hz,
        columns=split_list(columns),
        time_column=time_column,
        label_column=label_column,
        repetition_column=repetition_column,
        variable=variable,
        transpose=transpose,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        skip_lines=skip_lines,
    )
    how = ImportOptions(
        read, _renames(tidy(rename or "")), trim_start_ms, trim_end_ms, align_onsets
    )
    with DeviceStore.open(device_home(home)) as store:
        rows = read_manifest(manifest, encoding, _warn) if manifest else []
        paths = files or []
        rows += rows_from_names(paths, pattern) if pattern else map(ManifestRow, paths)
        rows = [
            replace(
                row,
                movement=row.movement or tidy(movement or "") or None,
                repetition=repetition if row.repetition is None else row.repetition,
                session=row.session or tidy(session),
            )
            for row in rows
        ]
        with progress("Reading") as report:
            imported = import_files(store, rows, how, report)
    for warning in imported.warnings:
        _warn(warning)
    movements = {info.movement for info in imported.added if info.movement}
    seconds = sum(info.seconds for info in imported.added)
    skipped = f" Skipped {imported.duplicates} already stored." if imported.duplicates else ""
    say(
        f"Imported {len(imported.added)} recordings of {len(movements)} movements "
        f"({seconds:,.1f} s).{skipped}"
    )


@device.command("recordings")
def recordings(
    home: DeviceHome = None,
    summary: Annotated[bool, typer.Option("--summary", help="One row for each movement.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the recordings on a device."""
    from myofed_client.store import DeviceStore

    with DeviceStore.open(device_home(home)) as store:
        stored, simulated = store.list_recordings(), store.simulated
    rows: list[dict[str, object]] = [
        {
            "id": info.id,
            "movement": info.movement,
            "repetition": info.repetition,
            "session": info.session,
            "samples": info.sample_count,
            "seconds": round(info.seconds, 3),
            "stored": info.created_at,
        }
        for info in stored
    ]
    if summary:
        by_movement = defaultdict(list)
        for info in stored:
            by_movement[info.movement].append(info)
        rows = [
            {
                "movement": movement,
                "repetitions": len({(info.session, info.repetition) for info in infos}),
                "sessions": len({info.session for info in infos}),
                "seconds": round(sum(info.seconds for info in infos), 1),
            }
            for movement, infos in by_movement.items()
        ]
    if as_json:
        print_json([row | {"simulated": simulated} for row in rows])
    elif rows:
        cells = (["(unlabelled)" if v is None else v for v in row.values()] for row in rows)
        title = "Simulated recordings" if simulated else ""
        print_table(title, [name.capitalize() for name in rows[0]], cells)
    else:
        say("No recordings yet. Add some with `myofed device import` or `myofed device record`.")


def _warn(text: str) -> None:
    note(f"Warning: {text}")


def _renames(text: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in split_list(text)]
    if not all(old.strip() and equals for old, equals, _ in pairs):
        raise MyofedError(f"--rename is {text!r}. Write it like 0=rest,1=fist.")
    return {old.strip(): new.strip() for old, _, new in pairs}


def _ask_new_passphrase(variable: str) -> str:
    if not sys.stdin.isatty():
        raise MyofedError(f"There is no terminal to ask for a passphrase on. Set {variable}.")
    return typer.prompt("New passphrase", hide_input=True, confirmation_prompt=True, err=True)
