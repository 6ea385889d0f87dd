"""Options that override what a file reader guesses."""

from typing import Annotated

import typer

FileRate = Annotated[
    float | None,
    typer.Option("--rate", help="The file's rate in Hz, if it states none or a wrong one."),
]
Columns = Annotated[
    str | None,
    typer.Option(
        "--columns", help="The EMG columns, by name or number from 1: '2-9' or 'FDS,EDC'."
    ),
]
TimeColumn = Annotated[
    str | None, typer.Option("--time-column", help="The column of times, or 'none'.")
]
LabelColumn = Annotated[
    str | None,
    typer.Option("--label-column", help="The column, variable or stream of labels, or 'none'."),
]
RepetitionColumn = Annotated[
    str | None, typer.Option("--repetition-column", help="The column of repetitions, or 'none'.")
]
Variable = Annotated[
    str | None,
    typer.Option("--variable", help="The MATLAB or NumPy variable, or XDF stream, with the EMG."),
]
Transpose = Annotated[
    bool | None,
    typer.Option("--transpose/--no-transpose", help="Whether each row is a channel."),
]
Delimiter = Annotated[
    str | None, typer.Option("--delimiter", help="One character, 'tab' or 'space'.")
]
Decimal = Annotated[str | None, typer.Option("--decimal", help="The decimal mark: '.' or ','.")]
Encoding = Annotated[
    str | None, typer.Option("--encoding", help="The text's code page, such as cp1251.")
]
SkipLines = Annotated[
    int, typer.Option("--skip-lines", min=0, help="Lines to pass over at the top of a text file.")
]
