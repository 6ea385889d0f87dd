"""What a researcher chooses of a cohort's montage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from myofed_shared.arguments import switch
from myofed_shared.montage import Montage


@dataclass(frozen=True)
class MontageSettings:
    """None keeps what the cohort has, or else the default. An `envelope` is not filtered."""

    rate_hz: float | None = None
    ring: bool | None = None
    window_ms: float | None = None
    step_ms: float | None = None
    mains_hz: float | Sequence[float] | None = None
    envelope: bool = False
    features: str | Sequence[str] | None = None
    image: str | None = None
    denoise: bool | None = None

    def complete(self, **known: Any) -> Montage:
        """The montage of these settings, with the `known` fields where they say nothing."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        if switch("envelope", given.pop("envelope", False)):
            given |= {"band_hz": None, "mains_hz": ()}
        return Montage.from_dict(known | given)
