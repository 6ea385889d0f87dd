"""What a page may ask for. Each takes the hub, and values that are checked against its types."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

from myofed_client.app.hub import Hub
from myofed_client.app.jobs import JOBS
from myofed_client.app.patients import SIMULATED_MONTAGE
from myofed_client.app.setup_file import SIMULATED, BandSetup, PatientSetup, load_setup, save_setup
from myofed_client.live import make_sink
from myofed_client.personal.adaptation import manage_adaptation
from myofed_client.personal.profiles import restore_profile
from myofed_client.privacy.consent import agree_to_movements
from myofed_client.privacy.policy import change_policy
from myofed_client.readers.text import tidy
from myofed_client.store import DeviceStore, forgetting
from myofed_client.workflows import refreshing
from myofed_shared.errors import MyofedError
from myofed_shared.montage import Montage

# Not "json", which would let the page write to any file.
_SINKS = ("udp", "serial", "lsl")


async def start(hub: Hub, kind: str, values: dict[str, Any], tab: str) -> None:
    if kind not in JOBS:
        raise MyofedError("The app does not know that request. Reload the page.")
    if _searches_lsl(values):  # liblsl learns where to search only once in a process
        await hub.work.make_way()
        await hub.work.worker.end()
    await hub.start(kind, values, tab)


def _searches_lsl(values: dict[str, Any]) -> bool:
    match values:
        case {"band": {"source": str(source)}}:
            return source.lower().startswith("lsl")
    return bool(values.get("lsl"))


async def dismiss(hub: Hub) -> None:
    """Put away the result of the last job."""
    if not hub.work.running:
        hub.work.job = None


async def open_patient(hub: Hub, number: int, passphrase: str = "") -> None:
    await hub.switch_to(await asyncio.to_thread(hub.roster.open, number, passphrase))


async def close_patient(hub: Hub) -> None:
    await hub.switch_to(None)


async def add_patient(
    hub: Hub,
    name: str,
    band: BandSetup,
    channels: int = 0,
    rate_hz: float = 0,
    ring: bool = False,
    envelope: bool = False,
    passphrase: str = "",
    left_arm: bool = False,
) -> None:
    await hub.work.make_way()
    montage = SIMULATED_MONTAGE if band.source == SIMULATED else Montage(channels, rate_hz, ring)
    if envelope:
        montage = replace(montage, band_hz=None, mains_hz=())
    setup = PatientSetup(tidy(name), band, left_arm=left_arm)
    simulated = band.source == SIMULATED or band.options.simulated
    add = hub.roster.add
    await hub.switch_to(await asyncio.to_thread(add, setup, montage, passphrase or None, simulated))


async def change_setup(
    hub: Hub,
    name: str | None = None,
    band: BandSetup | None = None,
    send: str | None = None,
    left_arm: bool | None = None,
) -> None:
    await hub.work.make_way()
    if send and send.partition(":")[0].lower() not in _SINKS:
        raise MyofedError("Commands can go to udp:PORT, serial:PORT or lsl:NAME. Give one of them.")
    if send and send.lower().startswith("udp"):  # opening it sends nothing, and disturbs no one
        (await asyncio.to_thread(make_sink, send)).close()
    given = {"name": name and tidy(name), "band": band, "send": send, "left_arm": left_arm}
    changes: dict[str, Any] = {key: each for key, each in given.items() if each is not None}
    home = hub.require_patient().home
    save_setup(home, replace(load_setup(home), **changes))


async def change_passphrase(hub: Hub, old: str, new: str) -> None:
    await hub.work.make_way()
    patient = await asyncio.to_thread(hub.roster.open, hub.require_patient().number, old)
    await _in_store(hub, lambda store: store.set_passphrase(new or None))
    hub.patient = replace(patient, passphrase=new or None)


async def restore(hub: Hub, number: int) -> None:
    await hub.work.make_way()
    await _in_store(hub, lambda store: restore_profile(store, number))


async def undo_refresh(hub: Hub) -> None:
    await hub.work.make_way()
    await _in_store(hub, refreshing.undo_refresh)


async def change_adaptation(hub: Hub, on: bool | None = None, reset: bool = False) -> None:
    await hub.work.make_way()
    await _in_store(hub, lambda store: manage_adaptation(store, on, reset))


async def set_consent(hub: Hub, consent: bool) -> None:
    await _in_store(hub, lambda store: change_policy(store, consent=consent))
    if not consent:
        await hub.online.close()


async def allow_everyday_wear(hub: Hub, allowed: bool) -> None:
    await _in_store(hub, lambda store: change_policy(store, everyday_wear=allowed))


async def agree_to(hub: Hub, movements: list[str]) -> None:
    await _in_store(hub, lambda store: agree_to_movements(store, movements))


async def go_offline(hub: Hub) -> None:
    await hub.online.close()


async def erase(hub: Hub, what: Literal["recordings", "patient"], movement: str = "") -> None:
    """With a `movement`, only its recordings go. What was learnt goes in any case."""

    def forget(store: DeviceStore) -> None:
        chosen = forgetting.select_recordings(store, movement=movement) if movement else None
        ids = None if chosen is None else [info.id for info in chosen]
        forgetting.forget(store, ids, movement=movement or None)

    number = hub.require_patient().number
    await hub.work.make_way()
    await hub.work.close()
    await hub.online.close()
    if what == "recordings":
        await _in_store(hub, forget)
    else:
        await asyncio.to_thread(hub.roster.erase, number)
        await hub.switch_to(None)


async def clear_dropped(hub: Hub) -> None:
    await hub.work.make_way()
    hub.dropped.clear()
    hub.work.job = None


async def remove_photo(hub: Hub, movement: str) -> None:
    hub.photos.remove(movement)


async def _in_store(hub: Hub, change: Callable[[DeviceStore], object]) -> None:
    def run() -> None:
        with hub.require_patient().store() as store:
            change(store)

    await asyncio.to_thread(run)


ACTIONS: dict[str, Callable[..., Any]] = {
    action.__name__: action
    for action in (
        *(start, dismiss, erase, clear_dropped, remove_photo),
        *(restore, undo_refresh, change_adaptation),
        *(open_patient, close_patient, add_patient, change_setup, change_passphrase),
        *(set_consent, allow_everyday_wear, agree_to, go_offline),
    )
}
