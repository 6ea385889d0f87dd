"""A real coordinator, runner, courier and device stores in one process, with no network."""

import math
from contextlib import ExitStack

from myofed_client.federation.client_app import DeviceApp
from myofed_client.federation.device import StoredDevice
from myofed_client.privacy.consent import pin_movements
from myofed_client.privacy.policy import change_policy
from myofed_client.store import DeviceStore
from myofed_models.population.model import PopulationModel
from myofed_server import runs
from myofed_server.flower.grid import standalone_context
from myofed_server.service.courier import Courier
from myofed_server.service.fleet import Fleet
from myofed_server.service.runner import Runner
from myofed_shared.federation.protocol import MODEL_RECORD


class LocalFederation(ExitStack):
    """It stands in for the SuperLink. `seen` has every model that was sent to any device."""

    # Masks take most of a small test's time, and change no sum.
    aggregation = "mean"

    def __init__(self, coordinator, tools):
        super().__init__()
        self.coordinator, self.registry, self.tools = coordinator, coordinator.registry, tools
        self.context = standalone_context()
        self.stores, self.apps, self.seen = {}, {}, []
        self.before_message = lambda name, message: None
        self._replies, self._ids = {}, {}
        self._fleet = Fleet(self)
        self._courier = Courier(self._fleet, self.registry)

    def join(self, name, recordings, montage=0, cued=(), **policy):
        settings, members = self.coordinator.settings, self.coordinator.members
        home = self.coordinator.home.parent / name
        store = self.enter_context(DeviceStore.create(home, settings.montages[montage]))
        store.add_recordings(recordings)
        store.add_cued_signals(cued)
        change_policy(store, require_secure=False, **policy)
        pin_movements(store, settings.vocabulary)
        members.enrol(members.invite(name, 60, montage), name.encode())
        self._fleet.admit(members.all())
        self.stores[name], self.apps[name] = store, DeviceApp(StoredDevice(store), self.tools)
        self.set_online(name, True)
        return store

    def set_online(self, name, online):
        self._fleet.with_key(name.encode()).heard_at = math.inf if online else None

    def train(self, **options):
        """The record of the run's last round."""
        usual = {"rounds": 1, "parts": ("default",), "wait_s": 0, "aggregation": self.aggregation}
        settings = runs.RunSettings(**usual | options)
        return self.carry_out(runs.request_run(self.coordinator, settings))

    def carry_out(self, run):
        Runner(self.coordinator, self._fleet, run, self.deliver).run()
        ended = runs.latest_run(self.coordinator)
        assert ended.state == runs.FINISHED, ended.note
        return self.registry.history()[-1]

    def deliver(self, version=None):
        self._courier.tick()
        self._courier.tick()
        return True

    def held_by(self, name):
        document = self.stores[name].latest("population_model")
        return document and PopulationModel.from_bytes(document.payload)

    def register(self, public_key):
        return self._ids.setdefault(public_key, len(self._ids) + 2)

    def post(self, message):
        node = self._fleet.with_id(message.metadata.dst_node_id)
        self.before_message(node.name, message)
        for array in message.content.array_records.get(MODEL_RECORD, {}).values():
            self.seen.append(array.data)
        if node.online:
            self._replies[id(message)] = message, self.apps[node.name](message, self.context)
        self._fleet.stirred.set()
        return id(message)

    def reply_to(self, letter):
        return self._replies.get(letter, (None, None))[1]

    def discard(self, letter):
        self._replies.pop(letter, None)
