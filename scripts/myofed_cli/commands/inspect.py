"""`myofed inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from myofed_cli import reading
from myofed_cli.groups import app
from myofed_cli.options import AsJson, split_list
from myofed_cli.output import note, print_json, print_table, say


@app.command("inspect")
def inspect(
    file: Annotated[Path, typer.Argument(help="A recording in any format that myofed reads.")],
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
    as_json: AsJson = False,
) -> None:
    """Show how a file is read: its format, rate, EMG channels and movements."""
    from myofed_client.readers import ReadOptions, read_file

    options = ReadOptions(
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
    emg = read_file(file, options)
    for text in emg.notes:
        note(f"Note: {text}")
    if as_json:
        print_json(
            {
                "format": emg.format,
                "rate_hz": emg.rate_hz,
                "channels": emg.channels,
                "samples": len(emg.samples),
                "rms": emg.rms(),
                "movements": emg.movements,
                "channel_names": emg.channel_names,
                "other_columns": emg.other_columns,
                "gaps": len(emg.gaps),
            }
        )
        return

    length = f" ({len(emg.samples) / emg.rate_hz:,.1f} s)" if emg.rate_hz else ""
    say(f"Format:    {emg.format}")
    say(f"Rate:      {f'{emg.rate_hz:g} Hz' if emg.rate_hz else 'not stated; give --rate'}")
    say(f"Samples:   {len(emg.samples):,}{length}, {len(emg.gaps) or 'no'} gaps")
    say(f"Movements: {', '.join(emg.movements) or 'none labelled'}")
    say(f"Not EMG:   {', '.join(dict.fromkeys(emg.other_columns)) or 'nothing'}")
    levels = zip(emg.channel_names, emg.rms(), strict=True)
    rows = [(number, name, f"{rms:.4g}") for number, (name, rms) in enumerate(levels, 1)]
    print_table("", ("EMG channel", "Name", "RMS"), rows)
