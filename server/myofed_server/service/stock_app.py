"""The ServerApp for `flwr run` on a stock SuperLink. See docs/flower.md for what that gives up."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from filelock import Timeout
from flwr.app import Context, Message
from flwr.serverapp import Grid, ServerApp

from myofed_server import runs
from myofed_server.coordinator import Coordinator
from myofed_server.flower.grid import ExchangeGrid
from myofed_server.registry import Registry
from myofed_server.rounds.attempt import model_content, refusal_of
from myofed_server.service.fleet import Node
from myofed_server.service.runner import Runner
from myofed_shared.errors import MyofedError
from myofed_shared.federation.processes import log_to_stderr
from myofed_shared.federation.protocol import ARRAY_KEY, MODEL_MESSAGE
from myofed_shared.versioned_json import from_plain

_OPTION_PREFIX = "strategy_options."
_log = logging.getLogger("myofed.runs")

app = ServerApp()


@app.main()
def main(grid: Grid, context: Context) -> None:
    log_to_stderr()
    home, settings = read_run_config(context.run_config)
    coordinator = Coordinator.open(home)
    runs.check_run(coordinator, settings)
    try:
        lock = coordinator.service_lock().acquire(timeout=1.0)
    except Timeout:
        raise MyofedError(f"Another service or run is using {home}. Stop it first.") from None
    with lock:
        fleet = StockFleet(grid, context, coordinator.registry, settings.deadline_s)
        Runner(coordinator, fleet, runs.request_run(coordinator, settings), fleet.deliver).run()
        ended = runs.latest_run(coordinator)
    if ended and ended.state != runs.FINISHED:
        raise MyofedError(ended.note or "The run was cancelled.")


def read_run_config(config: Mapping[str, Any]) -> tuple[Path, runs.RunSettings]:
    """Flower's values are flat: `parts` is comma-separated, and a table's keys have a prefix."""
    options = {key: value for key, value in config.items() if key.startswith(_OPTION_PREFIX)}
    values = {key.replace("-", "_"): config[key] for key in config.keys() - options.keys()}
    if not (home := values.pop("home", "")):
        raise MyofedError("The app's config must give `home`, the coordinator's folder.")
    known = [each.name for each in fields(runs.RunSettings)]
    if unknown := sorted(values.keys() - known):
        raise MyofedError(f"A run has no setting {unknown[0]!r}. Choose from {', '.join(known)}.")
    if "parts" in values:
        values["parts"] = [part.strip() for part in str(values["parts"]).split(",")]
    values["strategy_options"] = {k.removeprefix(_OPTION_PREFIX): v for k, v in options.items()}
    return Path(str(home)).expanduser(), from_plain(runs.RunSettings, values, "app's config")


class StockFleet(ExchangeGrid):
    """Nobody enrols here. A node has the montage whose release it accepts."""

    traffic_bytes = 0

    def __init__(self, grid: Grid, context: Context, registry: Registry, deadline_s: float) -> None:
        self.context = context
        self._grid, self._registry, self._deadline_s = grid, registry, deadline_s
        self._nodes: dict[int, Node] = {}
        self._offered: dict[int, int] = {}

    def grid(self, interrupt: Callable[[], None]) -> Grid:
        return self

    def with_id(self, node_id: int) -> Node:
        return self._nodes[node_id]

    def get_node_ids(self) -> list[int]:
        online = list(self._grid.get_node_ids())
        if set(online) - self._offered.keys():
            self.deliver(self._registry.latest_version())
        return [node for node in online if node in self._nodes]

    def send_and_receive(
        self, messages: Iterable[Message], *, timeout: float | None = None
    ) -> list[Message]:
        return list(self._grid.send_and_receive(messages, timeout=timeout))

    def deliver(self, version: int) -> bool:
        due = {node for node in self._grid.get_node_ids() if self._offered.get(node) != version}
        self._offered |= dict.fromkeys(due, version)
        refusals = {}
        for montage in range(len(self._registry.record(version).digests)):
            asked = [n for n in due if n not in self._nodes or self._nodes[n].montage == montage]
            if not asked:
                continue
            content = model_content({ARRAY_KEY: self._registry.read(version, montage)})
            messages = [Message(content, node, MODEL_MESSAGE) for node in asked]
            for reply in self.send_and_receive(messages, timeout=self._deadline_s):
                node = reply.metadata.src_node_id
                if reply.has_error():
                    refusals[node] = refusal_of(reply)
                else:
                    due.discard(node)
                    self._nodes.setdefault(node, Node(node, f"node {node}", b"%d" % node, montage))
        for node in due:
            _log.info("node %d took no model: it %s.", node, refusals.get(node, "did not answer"))
        return True
