"""Training the population model, and looking after its versions."""

from typing import TYPE_CHECKING, Annotated

import typer

from myofed_cli.groups import coordinator
from myofed_cli.options import AsJson, CoordinatorHome, Seed, coordinator_home, split_list
from myofed_cli.output import note, print_json, print_table, progress, say
from myofed_shared.errors import MyofedError

if TYPE_CHECKING:
    from myofed_server.coordinator import Coordinator
    from myofed_server.registry import ModelRecord

_FEDPROX_MU = 0.01


@coordinator.command()
def run(
    home: CoordinatorHome = None,
    rounds: Annotated[
        int | None, typer.Option(help="How many rounds. Default: as many as a first model needs.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(help="Training steps on each device in a round.")
    ] = None,
    strategy: Annotated[str | None, typer.Option(help="fedavg (default) or fedprox.")] = None,
    proximal_mu: Annotated[
        float | None, typer.Option(help=f"FedProx's pull to the model. Default: {_FEDPROX_MU}.")
    ] = None,
    parts: Annotated[
        str | None, typer.Option(help="The model's parts to train, comma-separated. Default: all.")
    ] = None,
    aggregation: Annotated[
        str, typer.Option(help="secure; or, where devices allow plain rounds, mean or median.")
    ] = "secure",
    min_devices: Annotated[int, typer.Option(help="The fewest devices that make a round.")] = 3,
    sample: Annotated[int, typer.Option(help="The most devices drawn for a round.")] = 50,
    neighbours: Annotated[
        int, typer.Option(help="With how many others a device exchanges masks.")
    ] = 10,
    threshold: Annotated[
        int | None,
        typer.Option(help="Shares that restore a secret. Default and least: a majority."),
    ] = None,
    noise_multiplier: Annotated[
        float, typer.Option(help="Above 0, each device adds noise for differential privacy.")
    ] = 0.0,
    clip_norm: Annotated[float, typer.Option(help="With noise, an update's largest norm.")] = 1.0,
    deadline: Annotated[float, typer.Option(help="Seconds that a device has to train.")] = 300.0,
    wait: Annotated[float, typer.Option(help="Seconds to wait for enough devices.")] = 30.0,
    seed: Seed = 0,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with the last run, with its own settings.")
    ] = False,
    cancel: Annotated[bool, typer.Option("--cancel", help="Stop the run under way.")] = False,
    as_json: AsJson = False,
) -> None:
    """Train the population model with the devices that are online. Ctrl-C cancels the run."""
    from myofed_server import runs
    from myofed_server.coordinator import Coordinator

    opened = Coordinator.open(coordinator_home(home))
    if cancel:
        say(
            "Cancelled; its rounds are kept." if runs.cancel_run(opened) else "No run is under way."
        )
        return
    defaults = runs.RunSettings()
    settings = runs.RunSettings(
        rounds=defaults.rounds if rounds is None else rounds,
        steps=defaults.steps if steps is None else steps,
        proximal_mu=_proximal_mu(strategy, proximal_mu),
        parts=defaults.parts if parts is None else split_list(parts),
        seed=seed,
        aggregation=aggregation.lower(),
        min_devices=min_devices,
        sample=sample,
        neighbours=neighbours,
        threshold=threshold,
        noise_multiplier=noise_multiplier,
        clip_norm=clip_norm,
        deadline_s=deadline,
        wait_s=wait,
    )
    with progress("Rounds") as report:
        made = (
            runs.resume_run(opened, report) if resume else runs.run_rounds(opened, settings, report)
        )
    _print_models(opened, made, as_json)


@coordinator.command()
def status(home: CoordinatorHome = None, as_json: AsJson = False) -> None:
    """Show the service, the devices, the current model and the last run."""
    from myofed_server.status import describe

    state = describe(coordinator_home(home))
    if as_json:
        from dataclasses import asdict

        print_json(asdict(state))
        return
    montage, last = state.montage, state.run
    service = "serving" if state.serving else "not serving"
    say(f"Service:     {service}; devices call {state.address}")
    say(f"Certificate: valid until {state.certificate_expires_at[:10]}")
    say(
        f"Montage:     {montage.channels} channels{' in a ring' * montage.ring}, "
        f"{montage.rate_hz:g} Hz, {montage.window_ms:g} ms windows"
    )
    say(f"Movements:   {', '.join(state.vocabulary)}")
    say(f"Devices:     {state.devices_online} online of {state.devices_enrolled} enrolled")
    say(f"Model:       version {state.model_version}{' (simulated signals)' * state.simulated}")
    if last:
        rounds = f"{last.rounds_done} of {last.settings.rounds} rounds"
        say(f"Run {last.id}:".ljust(13) + f"{last.state}, {rounds}. {last.note}".rstrip())
    for warning in state.warnings:
        note(warning)


@coordinator.command()
def models(home: CoordinatorHome = None, as_json: AsJson = False) -> None:
    """List the population model's versions, and the round that made each."""
    from myofed_server.coordinator import Coordinator

    opened = Coordinator.open(coordinator_home(home))
    _print_models(opened, opened.registry.history(), as_json)


@coordinator.command()
def rollback(
    version: Annotated[
        int | None, typer.Argument(min=0, max=2**62, help="Default: the last but one.")
    ] = None,
    home: CoordinatorHome = None,
) -> None:
    """Go back to an earlier model. It becomes the next version, and devices receive it."""
    from myofed_server.coordinator import Coordinator

    record = Coordinator.open(coordinator_home(home)).rollback(version)
    say(f"Version {record.version} is a {record.origin}.")


def _proximal_mu(strategy: str | None, proximal_mu: float | None) -> float:
    match strategy and strategy.lower():
        case None:
            return proximal_mu or 0.0
        case "fedprox":
            return _FEDPROX_MU if proximal_mu is None else proximal_mu
        case "fedavg" if proximal_mu:
            raise MyofedError("--proximal-mu belongs to FedProx. Give --strategy fedprox.")
        case "fedavg":
            return 0.0
    raise MyofedError(f"No strategy is named {strategy!r}. Choose fedavg or fedprox.")


def _print_models(opened: "Coordinator", records: "list[ModelRecord]", as_json: bool) -> None:
    from dataclasses import asdict

    from myofed_server.status import regression_warning

    paths = {record.version: opened.registry.path(record.version) for record in records}
    files = {version: path for version, path in paths.items() if path.exists()}
    if as_json:
        print_json([{**asdict(record), "file": files.get(record.version)} for record in records])
        return
    parts = list(dict.fromkeys(part for record in records for part in record.losses))
    rows = [
        [
            record.version,
            record.origin,
            f"{record.run}/{record.round}" if record.run else "",
            f"{record.devices} (+{record.dropped} lost)"
            if record.dropped
            else record.devices or "",
            f"{record.seconds:.1f}" if record.run else "",
            *(f"{record.losses[part]:.3f}" if part in record.losses else "" for part in parts),
            "yes" if record.version in files else "no",
        ]
        for record in records
    ]
    columns = ["Version", "From", "Run/round", "Devices", "Seconds"]
    simulated = " (simulated signals)" * opened.registry.is_simulated()
    title = f"Population models{simulated} in {opened.registry.path(0).parent}"
    print_table(title, [*columns, *(f"Loss, {part}" for part in parts), "Kept"], rows)
    if warning := regression_warning(opened.registry):
        note(warning)
