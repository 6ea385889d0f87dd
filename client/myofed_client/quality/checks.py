"""Running every check over a patient's recordings."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from myofed_client.quality import repetitions
from myofed_client.quality.channels import Fault, channel_faults
from myofed_client.quality.findings import CODES, Finding
from myofed_client.store import DeviceStore
from myofed_shared.montage import Montage
from myofed_shared.movements import movement_key
from myofed_shared.recording import Recording
from myofed_shared.signal.filters import StreamFilter, filter_sections
from myofed_shared.windows import Windows

if TYPE_CHECKING:
    from myofed_models.reconstruction import Reconstructor

_EXCERPT_S, _MOST_EXCERPTS = 10.0, 30
_MOST_WINDOWS_RECONSTRUCTED = 24
_ERROR_MARGIN = 2.0


@dataclass(frozen=True, eq=False)
class _Summary:
    """What is kept of a recording, so that only one is in memory at a time."""

    movement: str | None
    repetition: int
    session: str
    sample_count: int
    power: np.ndarray
    faults: frozenset[Fault]


def check_recordings(
    recordings: Iterable[Recording],
    montage: Montage,
    rest: str = "rest",
    reconstructor: "Reconstructor | None" = None,
) -> list[Finding]:
    """Check one patient's recordings. Findings name them by their position, from 0."""
    summaries = (_summarize(recording, montage, reconstructor) for recording in recordings)
    return _findings(dict(enumerate(summaries)), rest)


def check_store(
    store: DeviceStore, ids: Collection[int] | None = None, autoencoder: bool = True
) -> list[Finding]:
    """Check a device's recordings, or those with `ids` against the others of their sessions.

    With `autoencoder`, a personalized device also runs that check, which imports torch.
    """
    stored = store.list_recordings()
    wanted = {info.id for info in stored} if ids is None else set(ids)
    sessions = {info.session for info in stored if info.id in wanted}
    reconstructor = load_reconstructor(store) if autoencoder and wanted else None
    summaries = {
        info.id: _summarize(
            store.recordings([info.id])[0],
            store.montage,
            reconstructor if info.id in wanted else None,
        )
        for info in stored
        if info.id in wanted or (info.movement and info.session in sessions)
    }
    findings = _findings(summaries, store.rest)
    return [finding for finding in findings if wanted.intersection(finding.recordings)]


def load_reconstructor(store: DeviceStore) -> "Reconstructor | None":
    """The autoencoder that `personalize` left, if any. Only then is torch imported."""
    document = store.latest("autoencoder")
    if document is None:
        return None
    from myofed_models.reconstruction import Reconstructor

    return Reconstructor.from_bytes(document.payload)


def _summarize(
    recording: Recording, montage: Montage, reconstructor: "Reconstructor | None"
) -> _Summary:
    recording.check(montage)
    count = max(1, int(recording.duration_s / max(_EXCERPT_S, montage.window_ms / 500)))
    excerpts = np.array_split(recording.samples, count)[:: -(-count // _MOST_EXCERPTS)]
    faults: set[Fault] = set()
    powers = []
    for raw in excerpts:
        filtered = StreamFilter(filter_sections(montage))(raw)
        powers.append(np.square(filtered, dtype=np.float64).mean(axis=0))
        faults.update(channel_faults(raw, filtered, montage))
        if reconstructor:
            faults.update(_out_of_range(replace(recording, samples=raw), reconstructor))
    return _Summary(
        recording.movement,
        recording.repetition,
        recording.session,
        len(recording.samples),
        np.mean(powers, axis=0),
        frozenset(faults),
    )


def _out_of_range(recording: Recording, reconstructor: "Reconstructor") -> Iterator[Fault]:
    windows = Windows.cut([recording], reconstructor.montage)
    windows = windows.select(slice(None, None, -(-len(windows) // _MOST_WINDOWS_RECONSTRUCTED)))
    error = np.median(reconstructor.errors(windows), axis=0)
    low, high = reconstructor.error_range.T
    for channel in np.flatnonzero((error < low / _ERROR_MARGIN) | (error > high * _ERROR_MARGIN)):
        yield "reconstruction", (int(channel),)


def _findings(summaries: dict[int, _Summary], rest: str) -> list[Finding]:
    places: dict[Fault, set[int]] = defaultdict(set)
    for number, summary in summaries.items():
        for fault in summary.faults:
            places[fault].add(number)
    found = []
    # Electrodes sit differently each session, so only repetitions of one are compared.
    for session in _sessions(summaries, rest):
        for channel in repetitions.deaf_channels(session):
            places["dead", (channel,)].update(n for each in session for n in each.recordings)
        weak = list(repetitions.weak_contractions(session))
        for movement in dict.fromkeys(each.movement for each in weak):
            numbers = [n for each in weak if each.movement == movement for n in each.recordings]
            found.append(_finding("weak", (), numbers, summaries))
        found += [
            _finding("unlike", (), each.recordings, summaries)
            for each in repetitions.unlike_fellows([each for each in session if each not in weak])
        ]
    for (code, channels), where in places.items():
        if code == "reconstruction":  # it says nothing new about a channel known to be dead
            where = where - places.get(("dead", channels), set())
        if where:
            found.append(_finding(code, channels, where, summaries))
    return sorted(found, key=lambda each: (CODES.index(each.code), each.channels, each.recordings))


def _sessions(summaries: dict[int, _Summary], rest: str) -> list[list[repetitions.Repetition]]:
    pieces = defaultdict(list)
    for number, each in summaries.items():
        if each.movement:
            pieces[each.session, movement_key(each.movement), each.repetition].append(number)
    sessions = defaultdict(list)
    for (session, movement, _), numbers in pieces.items():
        own = [summaries[number] for number in numbers]
        power = np.average([each.power for each in own], 0, [each.sample_count for each in own])
        is_rest = movement == movement_key(rest)
        sessions[session].append(
            repetitions.Repetition(movement, is_rest, np.sqrt(power), tuple(numbers))
        )
    return list(sessions.values())


def _finding(
    code: str, channels: tuple[int, ...], numbers: Iterable[int], summaries: dict[int, _Summary]
) -> Finding:
    recordings = tuple(sorted(numbers))

    def shared(name: str) -> Any:
        values = {getattr(summaries[number], name) for number in recordings}
        return values.pop() if len(values) == 1 else None

    labels = shared("movement"), shared("repetition"), shared("session")
    return Finding(code, tuple(channel + 1 for channel in channels), recordings, *labels)
