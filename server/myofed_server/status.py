"""How a federation stands, and what its coordinator should know."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from myofed_server.coordinator import Coordinator
from myofed_server.registry import Registry
from myofed_server.runs import Run, latest_run
from myofed_shared.montage import Montage

# Losses are measured on a batch from changing devices, so a small rise means nothing.
_WORSE_BY = 1.5


@dataclass(frozen=True)
class Status:
    serving: bool
    address: str
    certificate_expires_at: str
    montage: Montage
    vocabulary: tuple[str, ...]
    devices_enrolled: int
    devices_online: int
    model_version: int
    simulated: bool
    run: Run | None
    warnings: tuple[str, ...]


def describe(home: Path | str) -> Status:
    coordinator = Coordinator.open(home)
    settings, registry = coordinator.settings, coordinator.registry
    members = [member for member in coordinator.devices() if not member.revoked_at]
    warnings = coordinator.certificates.expiry_warning(), regression_warning(registry)
    return Status(
        coordinator.is_serving(),
        settings.address,
        coordinator.certificates.expires_at.isoformat(),
        settings.montage,
        settings.vocabulary,
        len(members),
        sum(member.online for member in members),
        registry.latest_version(),
        registry.is_simulated(),
        latest_run(coordinator),
        tuple(filter(None, warnings)),
    )


def regression_warning(registry: Registry) -> str | None:
    """Names a round, since the last rollback, that made the model worse and still shows."""
    history = registry.history()
    start = max((n for n, record in enumerate(history) if record.run is None), default=0)
    measured = [record for record in history[start:] if record.losses]
    for before, after in pairwise(measured):
        for part in before.losses.keys() & after.losses.keys() & measured[-1].losses.keys():
            lasting = min(after.losses[part], measured[-1].losses[part])
            if lasting > _WORSE_BY * before.losses[part] and registry.path(before.version).exists():
                return (
                    f"Version {after.version} is worse than the one before: its {part} loss is "
                    f"{after.losses[part]:.3g} against {before.losses[part]:.3g}. "
                    f"`myofed coordinator rollback {before.version}` goes back."
                )
    return None
