"""Options that choose and set up a live source."""

from typing import TYPE_CHECKING, Annotated

import typer

from myofed_cli.options import split_list
from myofed_shared.errors import MyofedError

if TYPE_CHECKING:
    from myofed_client.sources import SourceOptions

BAUD = 115_200
WAIT_S = 5.0
SOURCE_HELP = "lsl, lsl:NAME, brainflow:BOARD, serial:PORT or replay:FILE."

Columns = Annotated[
    str | None, typer.Option("--columns", help="The source's EMG channels, from 1: '1-4,7'.")
]
Baud = Annotated[int, typer.Option("--baud", min=1, help="The speed of a serial source.")]
CounterColumn = Annotated[
    int | None,
    typer.Option("--counter-column", min=1, help="The column that counts a serial line's samples."),
]
BoardOptions = Annotated[
    list[str] | None,
    typer.Option("--board-option", help="For BrainFlow, like serial_port=COM3. Repeatable."),
]
LslPeers = Annotated[
    list[str] | None,
    typer.Option("--lsl-peer", help="Let LSL search this host too, not only this one. Repeatable."),
]
LslNetwork = Annotated[
    bool,
    typer.Option("--lsl-network", help="Let LSL search the network, as its lsl_api.cfg says."),
]
Fast = Annotated[bool, typer.Option("--fast", help="Replay a file at once, not in real time.")]
Simulated = Annotated[
    bool, typer.Option("--simulated", help="Label the source's signal as simulated.")
]
Wait = Annotated[
    float, typer.Option("--wait-s", min=0, help="How long to look for the source at the start.")
]


def source_options(
    columns: str | None,
    baud: int,
    counter_column: int | None,
    board: list[str] | None,
    lsl_peers: list[str] | None,
    lsl_network: bool,
    file_rate_hz: float | None,
    fast: bool,
    simulated: bool,
) -> "SourceOptions":
    from myofed_client.sources import SourceOptions

    pairs = [item.partition("=") for item in board or ()]
    for key, equals, _ in pairs:
        if not equals:
            raise MyofedError(f"--board-option is {key!r}. Write it like serial_port=COM3.")
    return SourceOptions(
        split_list(columns),
        baud,
        counter_column,
        {key.strip().replace("-", "_"): value for key, _, value in pairs},
        tuple(lsl_peers or ()),
        lsl_network,
        file_rate_hz,
        fast,
        simulated,
    )
