"""A health check and Prometheus metrics, for this machine only. They name no device."""

import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime

import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.routing import Route

from myofed_server import runs
from myofed_server.coordinator import Coordinator
from myofed_server.schedule import current_schedule
from myofed_server.service.fleet import Fleet
from myofed_server.status import model_warnings
from myofed_shared.errors import MyofedError

_DEVICE_STATES = ("online", "offline", "on_hold", "revoked")
_RUN_STATES = (runs.RUNNING, runs.FINISHED, runs.FAILED, runs.CANCELLED)


class ServiceMonitor:
    """`trouble` says what keeps the service's own loop from working, if anything."""

    def __init__(self, coordinator: Coordinator, fleet: Fleet, trouble: Callable[[], str]) -> None:
        self._coordinator, self._fleet, self._trouble = coordinator, fleet, trouble

    def start(self, listener: socket.socket) -> None:
        app = Starlette(
            routes=[Route("/health", self._health), Route("/metrics", self._metrics)],
            # A web page must not reach it under a name of its own.
            middleware=[Middleware(TrustedHostMiddleware, ["127.0.0.1", "localhost"])],
        )
        config = uvicorn.Config(
            app, lifespan="off", ws="none", http="h11", log_config=None, log_level="error"
        )
        threading.Thread(target=uvicorn.Server(config).run, args=[[listener]], daemon=True).start()

    def _problem(self) -> str:
        certificates = self._coordinator.certificates
        try:
            self._coordinator.registry.latest_version()
            expired = certificates.expires_at.timestamp() < time.time()
        except (MyofedError, OSError, ValueError) as error:
            return str(error)
        return (expired and certificates.expiry_warning()) or self._trouble()

    def _health(self, request: Request) -> PlainTextResponse:
        problem = self._problem()
        return PlainTextResponse(f"{problem or 'ok'}\n", 503 if problem else 200)

    def _metrics(self, request: Request) -> PlainTextResponse:
        text = _metric("healthy", "Whether the health check passes.", not self._problem())
        text += _metric("traffic_bytes_total", "Through the front door.", self._fleet.traffic_bytes)
        with suppress(MyofedError, OSError, ValueError):  # The first metric says so.
            text += self._from_records()
        return PlainTextResponse(text, media_type="text/plain; version=0.0.4")

    def _from_records(self) -> str:
        coordinator = self._coordinator
        history, run = coordinator.registry.history(), runs.latest_run(coordinator)
        current = next(record for record in reversed(history) if record.released)
        states = Counter(member.state.replace(" ", "_") for member in coordinator.members.all())
        events = coordinator.database.rows("SELECT event, count(*) FROM audit GROUP BY event")
        last = next((record for record in reversed(history) if record.run), None)
        schedule = current_schedule(coordinator)
        metrics: list[tuple[str, str, float | Mapping[str, float] | None]] = [
            ("devices", "Enrolled.", {f'state="{s}"': states[s] for s in _DEVICE_STATES}),
            ("invitations_pending", "Unused and valid.", len(coordinator.members.pending())),
            ("model_version", "The current release.", current.version),
            (
                "release_timestamp_seconds",
                "When the current model was released.",
                datetime.fromisoformat(current.created_at).timestamp(),
            ),
            (
                "model_warnings",
                "Those that status shows.",
                len(model_warnings(coordinator.registry)),
            ),
            (
                "run_state",
                "1 for the last run's state.",
                {f'state="{s}"': bool(run and run.state == s) for s in _RUN_STATES},
            ),
            ("run_rounds_done", "In the last run.", run.rounds_done if run else None),
            ("round_seconds", "The last round's length.", last.seconds if last else None),
            ("round_devices", "In the last round's sums.", last.devices if last else None),
            (
                "next_run_timestamp_seconds",
                "When a scheduled run is due.",
                schedule.due_s if schedule else None,
            ),
            (
                "certificate_expiry_timestamp_seconds",
                "When the certificate ends.",
                coordinator.certificates.expires_at.timestamp(),
            ),
            ("audit_events_total", "In the audit log.", {f'event="{e}"': n for e, n in events}),
        ]
        return "".join(_metric(name, says, at) for name, says, at in metrics if at is not None)


def _metric(name: str, meaning: str, value: float | Mapping[str, float]) -> str:
    kind = "counter" if name.endswith("_total") else "gauge"
    samples = (
        {f"{{{k}}}": v for k, v in value.items()} if isinstance(value, Mapping) else {"": value}
    )
    lines = [f"# HELP myofed_{name} {meaning}", f"# TYPE myofed_{name} {kind}"]
    lines += [f"myofed_{name}{labels} {number:.15g}" for labels, number in samples.items()]
    return "\n".join(lines) + "\n"
