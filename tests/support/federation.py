"""Small federations for tests. Run as a script, this is a device or a coordinator to order."""

import os
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from myofed_shared.federation import processes
from myofed_shared.montage import Montage
from myofed_shared.recording import Recording

MONTAGE = Montage(channels=2, rate_hz=200)
VOCABULARY = ("rest", "fist", "open")
PART = "default"


def recordings(windows=20, seed=0, movements=VOCABULARY[:2], repetitions=1):
    """Noise that gives `windows` windows for each repetition."""
    rng = np.random.default_rng(seed)
    length = MONTAGE.window_samples + MONTAGE.step_samples * (windows // len(movements) - 1)
    shape = (length, MONTAGE.channels)
    return [
        Recording(rng.normal(size=shape), MONTAGE.rate_hz, name, number + 1)
        for number in range(repetitions)
        for name in movements
    ]


def tiny_model(montage=MONTAGE, vocabulary=VOCABULARY, seed=0):
    from myofed_models.population.model import PopulationModel

    weights = {f"{PART}/weight": np.zeros((20, 25), np.float32)}
    weights[f"{PART}/bias"] = np.zeros(7, np.float32)
    return PopulationModel(montage, tuple(vocabulary), weights)


def constant_update(model, plan, value):
    shapes = model.update_shapes(plan.parts)
    return {name: np.full(shape, value, np.float32) for name, shape in shapes.items()}


def scripted_tools(train, score=lambda part, model, windows, lessons: 0.5):
    """`train` takes a model, windows and a plan. A tiny model has no statistics."""
    from myofed_client.federation.round_work import TrainingTools

    return TrainingTools(lambda model, windows, plan, _: train(model, windows, plan), score, None)


def make_coordinator(home, **settings):
    """A real coordinator whose model is tiny."""
    from unittest import mock

    from myofed_server.coordinator import Coordinator

    with mock.patch("myofed_models.population.training.initial_model", tiny_model):
        return Coordinator.create(home, MONTAGE, VOCABULARY, port=0, **settings)


def eventually(condition, what, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)
    return result


def spawn_script(stack: ExitStack, log_path, *arguments):
    log = stack.enter_context(open(log_path, "ab"))  # noqa: SIM115
    path = [str(Path(__file__).parents[1]), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    environment = {"PYTHONPATH": os.pathsep.join(filter(None, path))}
    process = processes.spawn(
        "support.federation", *arguments, environment=environment, stdout=log, stderr=log
    )
    stack.callback(processes.stop, process)
    return process


class ScriptedDevice:
    """A real device process whose training is scripted: each value of its update is `value`."""

    def __init__(self, stack, coordinator, home, value):
        from myofed_client.federation.enrolment import enrol
        from myofed_client.store import DeviceStore

        self.stack, self.home, self.value, self.name = stack, home, value, home.name
        enrol(home, coordinator.invite(self.name))
        with DeviceStore.open(home) as store:
            store.add_recordings(recordings(repetitions=2))
        self.behave("well")
        self.start()

    def start(self):
        self.process = spawn_script(self.stack, self.home / "log", "device", self.home, self.value)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def behave(self, how):
        """`well`, `nan`, `shape`, or `stall N`: in the round that trains version N or later."""
        (self.home / "stalled").unlink(missing_ok=True)
        (self.home / "next").write_text(how)
        (self.home / "next").replace(self.home / "behaviour")

    def wait_until_stalled(self):
        eventually((self.home / "stalled").exists, f"{self.name} trains")

    @property
    def log(self):
        return (self.home / "log").read_text()


def _be_device(home, value):
    from myofed_client.federation.joining import take_part
    from myofed_client.store import DeviceStore
    from myofed_shared.errors import MyofedError

    def train(model, windows, plan):
        while (how := (home / "behaviour").read_text().split())[0] == "stall":
            if model.version < int(how[1]):
                break
            (home / "stalled").touch()
            time.sleep(0.05)
        update = constant_update(model, plan, np.nan if how == ["nan"] else float(value))
        return {name: array[:1] for name, array in update.items()} if how == ["shape"] else update

    try:
        take_part(DeviceStore.open(home), tools=scripted_tools(train))
    except MyofedError as error:
        sys.exit(str(error))


def _be_coordinator(home, bundle):
    from myofed_server.coordinator import Coordinator
    from myofed_server.service.serve import serve

    coordinator = Coordinator.open(home)
    ready = (home / "ready").touch
    serve(coordinator, "127.0.0.1", coordinator.settings.port, ready, Path(bundle).read_bytes())


if __name__ == "__main__":
    processes.become_child()
    {"device": _be_device, "coordinator": _be_coordinator}[sys.argv[1]](
        Path(sys.argv[2]), sys.argv[3]
    )
