"""Checking the electrodes on a relaxed limb."""

from dataclasses import replace
from typing import TYPE_CHECKING

from myofed_client.quality import Finding, check_recordings
from myofed_client.recorder.feed import MOST_ATTEMPTS, Feed, Take, too_broken
from myofed_client.recorder.view import Guide, View
from myofed_client.sources import Stream
from myofed_client.sources.interface import SourceEnded
from myofed_shared.errors import MyofedError
from myofed_shared.recording import Recording

if TYPE_CHECKING:
    from myofed_models.reconstruction import Reconstructor

CHECK_S = 3.0


def check_electrodes(
    stream: Stream,
    guide: Guide,
    reconstructor: "Reconstructor | None" = None,
    feed: Feed | None = None,
) -> list[Finding]:
    """Listen for a few seconds, through `feed` if the stream already has one."""
    feed, montage = feed or Feed(stream), stream.montage

    def tick(left_s: float) -> None:
        guide.show(View("check", seconds_left=left_s, levels=feed.levels, waiting=feed.waiting))
        if guide.request() == "quit":
            raise KeyboardInterrupt

    seconds = max(CHECK_S, 2 * montage.window_ms / 1000)
    for _ in range(MOST_ATTEMPTS):
        try:
            feed.fill(take := Take(), seconds, tick)
        except SourceEnded:
            raise MyofedError(
                f"The file is shorter than the {seconds:g} s of the check. Import it instead."
            ) from None
        if (pieces := take.pieces(montage.window_samples)) and not take.interrupted:
            longest = Recording(max(pieces, key=len), montage.rate_hz)
            findings = check_recordings([longest], montage, reconstructor=reconstructor)
            return [replace(finding, recordings=()) for finding in findings]
    raise too_broken()
