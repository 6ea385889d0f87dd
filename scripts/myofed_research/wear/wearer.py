"""One patient's device in a wear study: calibrated once, then refreshed and worn."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from myofed_client.live import Controller, ControlSettings
from myofed_client.personal.band_state import BandState
from myofed_client.personal.fitting import fit_personal_model
from myofed_client.personal.refreshing import refresh_model
from myofed_client.runtime.model import Training
from myofed_models.control.outlook import Outlook
from myofed_models.control.tracker import BandMemory
from myofed_models.decoders import DecoderOptions
from myofed_models.population.model import PopulationModel
from myofed_models.threads import one_thread
from myofed_shared.cued_signal import CuedSignal
from myofed_shared.errors import MyofedError
from myofed_shared.montage import Montage
from myofed_shared.recording import Recording
from myofed_shared.versioned_json import to_plain
from myofed_shared.windows import Windows


class WornDecisions(NamedTuple):
    """An entry a window. The last three index the wearer's `gestures`, with -1 for none.

    `movement` is the unsmoothed decision, `gesture` the output, and `unadapted` what `movement`
    would be without adaptation.
    """

    end_samples: np.ndarray
    movement: np.ndarray
    gesture: np.ndarray
    unadapted: np.ndarray


class Wearer:
    """Its gesture set is every calibrated movement. `rest` is spelt as they spell it, or None.

    `population` may have another montage, and then gives only its intent filter.
    """

    def __init__(
        self,
        recordings: Sequence[Recording],
        cued: Sequence[CuedSignal],
        montage: Montage,
        rest: str | None,
        decoder: str,
        population: PopulationModel | None,
        options: DecoderOptions,
        adapt: bool,
    ) -> None:
        windows = Windows.cut([each for each in recordings if each.movement], montage)
        training = Training(decoder, to_plain(options), windows.movements, None, "")
        self.model = fit_personal_model(windows, cued, population, training, rest)
        self.gestures, self._settings = self.model.gestures, ControlSettings(adapt=adapt)
        self.band = BandState()

    def refresh(self, recordings: Sequence[Recording]) -> bool:
        """As `device refresh` does. It says whether the refresh was kept."""
        if not self.model.wear:
            return False
        try:
            found = refresh_model(self.model, self.band.start(self._settings.adapt), recordings)
        except MyofedError:  # A device would refuse it too, and stay as it was.
            return False
        if found.memory:
            self.band = self.band.with_refresh(found.memory)
        return found.memory is not None

    @one_thread()
    def wear(self, samples: np.ndarray) -> WornDecisions:
        """Play raw [time, channel] samples that have no gap, from a stop."""
        controller = Controller(self.model, self._settings, self.band.start(self._settings.adapt))
        number = {name: index for index, name in enumerate(self.gestures)}
        unadapted: list[int] = []
        if wear := controller.wear:
            fixed = self.band.start(adapt=False) or BandMemory.of(wear.anchor)
            outlook = Outlook(wear.anchor, fixed.means, fixed.placement)
            numbers = np.array([number[name] for name in wear.movements])
            wear.listen = lambda values, votes: unadapted.extend(
                numbers[outlook.scores(values, votes).argmax(axis=1)]
            )
        rows = [
            (each.end_sample, number[each.movement], number.get(each.gesture or "", -1))
            for each in controller.replay(samples)
            if each.movement is not None
        ]
        end_samples, movement, gesture = np.array(rows, np.int32).reshape(-1, 3).T
        if wear is None:
            return WornDecisions(end_samples, movement, gesture, movement)
        self.band = replace(self.band, adapted=wear.memory)
        return WornDecisions(end_samples, movement, gesture, np.array(unadapted, np.int32))
