"""The ClientApp: the only code that a coordinator's message ever runs on a device."""

import logging
from collections.abc import Callable

import numpy as np
from flwr.app import Context, Message, RecordDict
from flwr.clientapp import ClientApp
from pydantic import TypeAdapter

from myofed_client.federation import gate
from myofed_client.federation.agreement import Agreement
from myofed_client.federation.device import Device
from myofed_client.federation.flower.masking import Masking
from myofed_client.privacy.noise import privatize
from myofed_client.privacy.policy import Refused
from myofed_models.population.model import LocalPlan, PopulationModel
from myofed_shared.errors import MyofedError
from myofed_shared.federation import protocol
from myofed_shared.federation.contribution import MOST_DEVICES, MOST_WEIGHT
from myofed_shared.federation.protocol import Offer, Refusal
from myofed_shared.windows import Windows

Trainer = Callable[[PopulationModel, Windows, LocalPlan], dict[str, np.ndarray]]

_PLAN = TypeAdapter(LocalPlan)
_log = logging.getLogger("myofed.device")


class DeviceApp(ClientApp):
    """Without a `train` function the device only receives models."""

    def __init__(self, device: Device, train: Trainer | None) -> None:
        super().__init__()
        self._device = device
        self._train = train
        self._agreement: Agreement | None = None
        self._masking = Masking()
        self._update_given = False
        self._last_refusal = ""
        self._handlers: dict[str, Callable[[Message], RecordDict]] = {
            protocol.MODEL_MESSAGE: self._receive_model,
            protocol.OFFER_MESSAGE: self._consider_offer,
            protocol.SECURE_MESSAGE: self._take_secure_step,
            protocol.PLAIN_MESSAGE: self._give_plain_update,
        }

    def __call__(self, message: Message, context: Context) -> Message:
        try:
            handler = self._handlers.get(message.metadata.message_type)
            if handler is None:
                raise Refused(Refusal.BAD_REQUEST, "an unknown kind of message")
            return gate.release(self._device, message, handler(message), self._agreement)
        except Refused as error:
            refused = error
        except (MyofedError, OSError) as error:
            refused = Refused(Refusal.FAILED, str(error))
        except Exception as error:
            _log.exception("A message could not be handled.")
            refused = Refused(Refusal.FAILED, repr(error))
        if str(refused) != self._last_refusal:
            _log.warning("%s", refused)
        self._last_refusal = str(refused)
        # One refusal ends the round here: a coordinator gets no second try with other terms.
        agreement, self._agreement, self._masking = self._agreement, None, Masking()
        return gate.release(self._device, message, refused, agreement)

    def _receive_model(self, message: Message) -> RecordDict:
        model = self._keep_model(message)
        if model.trained_parts:
            _log.info("Version %d of the population model is on this device.", model.version)
        return gate.notice(gate.RECEIPT)

    def _keep_model(self, message: Message) -> PopulationModel:
        data = message.content.array_records[protocol.MODEL_RECORD][protocol.ARRAY_KEY].data
        model = PopulationModel.from_bytes(data)
        try:
            self._device.montage.require_same(model.montage, theirs="the federation")
        except MyofedError as error:
            raise Refused(Refusal.WRONG_MONTAGE, str(error)) from error
        if not all(np.isfinite(array).all() for array in model.weights.values()):
            raise Refused(Refusal.BAD_REQUEST, "the model holds NaN or an infinite value")
        self._device.keep_model(model, data)
        return model

    def _consider_offer(self, message: Message) -> RecordDict:
        self._agreement, self._masking, self._update_given = None, Masking(), False
        model = self._keep_model(message)
        try:
            offer = Offer.model_validate_json(str(message.content[protocol.FIELDS_RECORD]["offer"]))
            plan = _PLAN.validate_python(offer.plan)
            model.update_shapes(plan.parts)
            if len(set(plan.parts)) < len(plan.parts) or plan.steps < 0:
                raise ValueError("the plan repeats a part, or has negative steps")
        except (KeyError, ValueError, MyofedError) as error:
            raise Refused(Refusal.BAD_REQUEST, str(error)) from error
        if self._train is None:
            raise Refused(Refusal.NO_CONSENT)
        agreement = Agreement(offer, plan, model)
        agreement.check(self._device)
        self._training_windows(model)
        self._agreement = agreement
        return gate.notice(gate.ACCEPTANCE)

    def _take_secure_step(self, message: Message) -> RecordDict:
        self._agreed(secure=True)
        answer = self._masking.step(message, self._device.policy(), self._contribution)
        if isinstance(answer, np.ndarray):
            return gate.update_content(protocol.MASKED_RECORD, answer)
        return answer

    def _give_plain_update(self, message: Message) -> RecordDict:
        self._agreed(secure=False)
        devices = message.content.config_records[protocol.FIELDS_RECORD]["devices"]
        if not isinstance(devices, int) or devices > MOST_DEVICES:
            raise Refused(Refusal.BAD_REQUEST, "no valid number of devices")
        if devices < self._device.policy().min_cohort:
            raise Refused(Refusal.COHORT_TOO_SMALL, f"the round has {devices}")
        return gate.update_content(protocol.PLAIN_RECORD, self._contribution(devices))

    def _agreed(self, secure: bool) -> None:
        if self._agreement is None or self._agreement.offer.secure != secure:
            raise Refused(Refusal.BAD_REQUEST, "a step of a round that it has not accepted")

    def _training_windows(self, model: PopulationModel) -> Windows:
        windows = self._device.windows(model.vocabulary)
        if windows is None or len(windows.labelled().movements) < 2:
            needed = f"two or more of {', '.join(model.vocabulary)} are needed"
            raise Refused(Refusal.NO_RECORDINGS, needed)
        return windows

    def _contribution(self, devices: int) -> np.ndarray:
        agreement = self._agreement
        if agreement is None or self._train is None or self._update_given:
            raise Refused(Refusal.BAD_REQUEST, "a second update in one round")
        self._update_given = True
        agreement.check(self._device)
        layout, noise = agreement.layout, agreement.offer.noise
        windows = self._training_windows(agreement.model)
        weight = int(np.count_nonzero(windows.labels >= 0))
        try:
            values = layout.flatten(self._train(agreement.model, windows, agreement.plan))
        except Exception as error:
            if noise is None:
                raise Refused(Refusal.BAD_UPDATE, f"{type(error).__name__}: {error}") from error
            # A refusal would tell something about the recordings, outside the guarantee.
            _log.warning("The update was unusable, so only noise is sent: %s", error)
            values = np.zeros(layout.value_count)
        if noise:
            # So would a weight.
            values, weight = (
                np.clip(privatize(values, noise), -layout.limit, layout.limit),
                MOST_WEIGHT,
            )
        _log.info("Trained on version %d of the population model.", agreement.model.version)
        self._last_refusal = ""
        return layout.encode(values, weight, self._device.simulated, devices)
