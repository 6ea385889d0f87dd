"""What a check found, and what to do about it."""

from dataclasses import dataclass

_WORDS = {
    "dead": (
        "Channel {0} is dead: flat, or deaf to every contraction",
        "Press its electrode onto the skin, check its lead, and record again.",
    ),
    "clipped": (
        "Channel {0} is clipped: it runs into the limit of the amplifier",
        "Lower its gain or contract more gently, and record again.",
    ),
    "duplicated": (
        "Channels {0} and {1} carry the same signal",
        "Dry the skin between their electrodes, and check the wiring and the choice of columns.",
    ),
    "mains": (
        "Channel {0} is drowned in mains hum",
        "Moisten and refit its electrode and the reference, and unplug chargers nearby.",
    ),
    "weak": (
        "The contraction is no stronger than rest",
        "Record it again with a firm, steady effort, or leave this movement out.",
    ),
    "unlike": (
        "The repetition is unlike its fellows",
        "If it was another movement, or the band slipped, forget it and record it again.",
    ),
    "reconstruction": (
        "Channel {0} no longer looks as it did at calibration (autoencoder error out of range)",
        "Refit its electrode. If the band or the gain was changed on purpose, record and "
        "personalize again.",
    ),
}
CODES = tuple(_WORDS)


@dataclass(frozen=True)
class Finding:
    """`code` is one of `CODES`, and `channels` count from 1.

    `recordings` are the store's ids, or positions in the list that was checked. `movement`,
    `repetition` and `session` are set where all of those recordings share them.
    """

    code: str
    channels: tuple[int, ...]
    recordings: tuple[int, ...]
    movement: str | None = None
    repetition: int | None = None
    session: str | None = None

    @property
    def problem(self) -> str:
        return _WORDS[self.code][0].format(*self.channels)

    @property
    def remedy(self) -> str:
        return _WORDS[self.code][1]

    @property
    def place(self) -> str:
        count = len(self.recordings)
        parts = [self.movement] if self.movement else []
        if self.movement and self.repetition is not None:
            parts.append(f"repetition {self.repetition}")
        elif count > 1:
            parts.append(f"{count} recordings")
        if parts and self.session:
            parts.append(f"session {self.session}")
        return ", ".join(parts)

    def __str__(self) -> str:
        place = f" ({self.place})" if self.place else ""
        return f"{self.problem}{place}. {self.remedy}"
