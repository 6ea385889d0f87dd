"""Versioned population models: a safetensors file each, and a record of how it came about."""

import hashlib
import json
import sqlite3
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from myofed_models.population.model import PopulationModel
from myofed_server.database import Database, timestamp
from myofed_shared.errors import MyofedError
from myofed_shared.files import write_atomic

_RECORDS_KEPT = 200


@dataclass(frozen=True)
class ModelRecord:
    """`losses` are this version's own, so they are known once the next round has measured them.

    `traffic_bytes` is all that passed the front door during the round, both ways.
    """

    version: int
    origin: str
    run: int | None = None
    round: int | None = None
    devices: int = 0
    dropped: int = 0
    attempts: int = 0
    seconds: float = 0.0
    traffic_bytes: int = 0
    losses: dict[str, float] = field(default_factory=dict)
    simulated: bool = False
    created_at: str = field(default_factory=timestamp)
    sha256: str = ""


class Registry:
    def __init__(self, folder: Path, database: Database, keep: int) -> None:
        self._folder = folder
        self._database = database
        self._keep = keep

    def path(self, version: int) -> Path:
        return self._folder / f"population-{version:06d}.safetensors"

    def history(self) -> list[ModelRecord]:
        """The recent versions, oldest first. The files of the older ones are gone."""
        rows = self._database.rows("SELECT record FROM models ORDER BY version")
        return [ModelRecord(**json.loads(row["record"])) for row in rows]

    def latest_version(self) -> int:
        return self._database.rows("SELECT max(version) FROM models")[0][0]

    def is_simulated(self) -> bool:
        """Whether simulated signals have gone into the latest model."""
        return self.history()[-1].simulated

    def latest(self) -> PopulationModel:
        return self.load(self.latest_version())

    def load(self, version: int) -> PopulationModel:
        return PopulationModel.from_bytes(self.read(version))

    def read(self, version: int) -> bytes:
        rows = self._database.rows("SELECT record FROM models WHERE version = ?", version)
        if not rows or not self.path(version).exists():
            raise MyofedError(
                f"Version {version} of the population model is not kept. "
                "`myofed coordinator models` lists those that are."
            )
        data = self.path(version).read_bytes()
        if hashlib.sha256(data).hexdigest() != json.loads(rows[0]["record"])["sha256"]:
            raise MyofedError(
                f"{self.path(version)} is damaged. Restore it from a backup, or go back to an "
                "earlier version with `myofed coordinator rollback`."
            )
        return data

    def add(self, db: sqlite3.Connection, model: PopulationModel, record: ModelRecord) -> None:
        """Store the next version. Its file is whole before the transaction makes it count."""
        data = model.to_bytes()
        record = replace(record, simulated=model.simulated, sha256=hashlib.sha256(data).hexdigest())
        db.execute("INSERT INTO models VALUES (?, ?)", [model.version, json.dumps(asdict(record))])
        write_atomic(self.path(model.version), data, private=True)

    def note_losses(self, db: sqlite3.Connection, version: int, losses: dict[str, float]) -> None:
        db.execute(
            "UPDATE models SET record = json_set(record, '$.losses', json(?)) WHERE version = ?",
            [json.dumps(losses), version],
        )

    def prune(self) -> None:
        """Keep the newest models, and the one that the last run started from."""
        with self._database.transaction() as db:
            newest = db.execute("SELECT max(version) FROM models").fetchone()[0]
            start = db.execute("SELECT coalesce(max(first_version), ?) FROM runs", [newest])
            pinned = start.fetchone()[0]
            db.execute(
                "DELETE FROM models WHERE version <= ? AND version != ?",
                [newest - max(_RECORDS_KEPT, self._keep), pinned],
            )
            kept = {self.path(v) for v in [*range(newest, newest - self._keep, -1), pinned]}
            for pattern in ("population-*.safetensors", ".*.partial"):
                for path in set(self._folder.glob(pattern)) - kept:
                    path.unlink(missing_ok=True)
