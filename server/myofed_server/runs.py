"""Asking for a run and following it. The service does the work, so a run outlives this caller."""

import sqlite3
import time
from dataclasses import dataclass

from myofed_server.audit import note_event
from myofed_server.coordinator import Coordinator
from myofed_server.database import timestamp
from myofed_server.registry import CURRENT_VERSION, ModelRecord
from myofed_server.rounds.settings import RunSettings
from myofed_server.scores import UNSCORED
from myofed_shared.errors import MyofedError
from myofed_shared.progress import Progress

__all__ = ["Run", "RunSettings", "cancel_run", "latest_run", "resume_run", "run_rounds"]

RUNNING, FINISHED, FAILED, CANCELLED = "running", "finished", "failed", "cancelled"
_POLL_S = 0.1
_STARTING_S = 5.0
_RESTARTING_S = 30.0


@dataclass(frozen=True)
class Run:
    id: int
    settings: RunSettings
    started_at: str
    first_version: int
    state: str
    rounds_done: int
    note: str


def latest_run(coordinator: Coordinator) -> Run | None:
    with coordinator.database.transaction(write=False) as db:
        return _latest(db)


def run_rounds(
    coordinator: Coordinator, settings: RunSettings, progress: Progress | None = None
) -> list[ModelRecord]:
    """Train and score a candidate, and return once the online devices hold any release.

    If a run with these very settings is under way, this only watches it. Ctrl-C cancels a run
    that this call started.
    """
    check_run(coordinator, settings)
    _require_service(coordinator)
    run, started = _request(coordinator, settings)
    return _follow(coordinator, run.id, progress, started)


def check_run(coordinator: Coordinator, settings: RunSettings) -> None:
    """Raise for settings that cannot work, before any device has given anything."""
    coordinator.registry.latest().update_shapes(settings.parts)
    if settings.strategy:
        from myofed_server.rounds.strategies import try_strategy  # Flower is slow to load.

        try_strategy(settings)


def request_run(coordinator: Coordinator, settings: RunSettings) -> Run:
    """Put a run in the records, unless this very one is under way. The service takes it up."""
    return _request(coordinator, settings)[0]


def start_run(db: sqlite3.Connection, settings: RunSettings, how: str) -> None:
    """For a caller that has seen, in this transaction, that none is under way."""
    added = db.execute(
        f"INSERT INTO runs VALUES (NULL, ?, ?, ({CURRENT_VERSION}), ?, 0, '')",
        [settings.to_json(), timestamp(), RUNNING],
    )
    note_event(db, "run", f"run {added.lastrowid} started {how}")


def _request(coordinator: Coordinator, settings: RunSettings) -> tuple[Run, bool]:
    """With whether the run is new."""
    with coordinator.database.transaction() as db:
        run = _latest(db)
        started = run is None or run.state != RUNNING
        if started:
            start_run(db, settings, "on request")
        elif run and run.settings != settings:
            raise MyofedError(
                f"Run {run.id} is under way, after round {run.rounds_done} of "
                f"{run.settings.rounds}. Follow it with `myofed coordinator run --resume`, "
                "or stop it with `cancel_run()`."
            )
        run = _latest(db)
    assert run
    return run, started


def resume_run(coordinator: Coordinator, progress: Progress | None = None) -> list[ModelRecord]:
    """Follow the last run, after taking it up again if it failed or was cancelled.

    If too few devices could score its candidate, its last round and the scoring are repeated.
    Ctrl-C cancels it only if this call took it up again.
    """
    run = latest_run(coordinator)
    if run is None:
        raise MyofedError("There is no run to resume. Start one with `myofed coordinator run`.")
    newest = coordinator.registry.history()[-1]
    unscored = {score.outcome for score in newest.scores} == {UNSCORED}
    revived = 0
    if run.state == FINISHED and newest.run == run.id and unscored:
        _require_service(coordinator)
        revived = coordinator.database.change(
            "UPDATE runs SET state = ?, rounds_done = rounds_done - 1 WHERE id = ? AND state = ?",
            *(RUNNING, run.id, FINISHED),
        )
    elif run.state != FINISHED:
        _require_service(coordinator)
        revived = coordinator.database.change(
            "UPDATE runs SET state = ?, note = '' WHERE id = ? AND state IN (?, ?)",
            *(RUNNING, run.id, FAILED, CANCELLED),
        )
    if revived:
        with coordinator.database.transaction() as db:
            note_event(db, "run", f"run {run.id} resumed")
    return _follow(coordinator, run.id, progress, revived > 0)


def cancel_run(coordinator: Coordinator) -> bool:
    """Stop the run under way, if there is one. Its finished rounds are kept."""
    cancel = "UPDATE runs SET state = ?, note = '' WHERE state = ? RETURNING id"
    with coordinator.database.transaction() as db:
        cancelled = db.execute(cancel, [CANCELLED, RUNNING]).fetchall()
        for (run_id,) in cancelled:
            note_event(db, "run", f"run {run_id} {CANCELLED}")
    return bool(cancelled)


def _follow(
    coordinator: Coordinator, run_id: int, progress: Progress | None, own: bool
) -> list[ModelRecord]:
    reported = None
    served_at = time.monotonic()
    try:
        while True:
            run = _as_run(coordinator.database.rows("SELECT * FROM runs WHERE id = ?", run_id)[0])
            if progress and run.state in (RUNNING, FINISHED) and run != reported:
                progress(run.rounds_done, run.settings.rounds, run.note)
            reported = run
            if run.state != RUNNING:
                break
            if coordinator.is_serving():
                served_at = time.monotonic()
            elif time.monotonic() - served_at > _RESTARTING_S:
                raise MyofedError(
                    f"The coordinator stopped after round {run.rounds_done}. The run goes on "
                    "from there when `myofed coordinator serve` is started again."
                )
            time.sleep(_POLL_S)
    except KeyboardInterrupt:
        if own and (latest := latest_run(coordinator)) and latest.id == run_id:
            cancel_run(coordinator)
        raise
    if run.state != FINISHED:
        raise MyofedError(
            f"{run.note or 'The run was cancelled.'} {run.rounds_done} of {run.settings.rounds} "
            "rounds are done and kept; `myofed coordinator run --resume` goes on from there."
        )
    return [record for record in coordinator.registry.history() if record.run == run_id]


def _require_service(coordinator: Coordinator) -> None:
    give_up_at = time.monotonic() + _STARTING_S
    while not coordinator.is_serving():
        if time.monotonic() > give_up_at:
            raise MyofedError(
                f"The coordinator in {coordinator.home} is not serving. "
                "Start `myofed coordinator serve` first, and leave it running."
            )
        time.sleep(_POLL_S)


def _latest(db: sqlite3.Connection) -> Run | None:
    row = db.execute("SELECT * FROM runs ORDER BY id DESC LIMIT 1").fetchone()
    return _as_run(row) if row else None


def _as_run(row: sqlite3.Row) -> Run:
    return Run(**{**dict(row), "settings": RunSettings.from_json(row["settings"])})
