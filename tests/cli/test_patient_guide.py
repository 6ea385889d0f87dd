"""The patient's guide, with replayed files in the band's place, and `live` beside `predict`."""

import csv
import io
import json
import socket

import numpy as np

from myofed_client.live.trial_results import load_live_tests
from myofed_client.live.trials import HOLD_S, PAUSE_S, LiveTest
from myofed_client.personal import load_personal_model
from myofed_client.recorder import load_protocol
from myofed_client.store import DeviceStore
from myofed_research.cohorts.simulated import simulated_recordings
from myofed_shared.montage import Montage
from support.brief_training import brief_training
from support.personal import MONTAGE, make_personalized, recordings
from support.streams import saved

BAND = Montage(channels=8, rate_hz=200, ring=True)


def perform(*holds):
    return np.concatenate(
        [
            simulated_recordings(1, BAND, [name], 1, seconds, first_repetition=n)[0].samples
            for n, (name, seconds) in enumerate(holds, len(holds))
        ]
    )


def what_the_patient_does(arguments, home):
    if "--protocol" in arguments:
        movements = load_protocol("wheelchair").movements * 4
        return perform(("rest", 4), *(h for m in movements for h in (("rest", 2), (m, 5))))
    if "--test" in arguments:
        with DeviceStore.open(home) as store:
            prompts = LiveTest(load_personal_model(store), rounds=2, seed=0).prompts
        holds = (h for m in prompts for h in (("rest", PAUSE_S), (m, HOLD_S + 0.3)))
        return perform(("rest", 0.5), *holds, ("rest", 6))
    if "--send" in arguments:
        return perform(("rest", 0.5), ("fist", 1))
    return perform(("rest", 4), *[("fist", 60), ("rest", 60)] * ("--wear-minutes" in arguments))


def test_every_command_of_the_guide(tmp_path, myofed, guide_commands):
    home, said = tmp_path / "home", {}
    with socket.socket(type=socket.SOCK_DGRAM) as chair, brief_training():
        chair.bind(("127.0.0.1", 0))
        chair.settimeout(30)
        for number, arguments in enumerate(guide_commands("patient.md")):
            if arguments == ["app"]:  # tests/client/app follows that part of the guide
                continue
            line, more = " ".join(arguments[1:]), ["--home", home]
            instead = {"udp:9000": f"udp:{chair.getsockname()[1]}"}
            if "lsl" in arguments:
                samples = what_the_patient_does(arguments, home)
                instead["lsl"] = saved(tmp_path / f"{number}.npy", samples)
                more.append("--fast")
            more += ["--simulated"] * ("init" in arguments) + ["--seed", 0] * (
                "--test" in arguments
            )
            said[line] = myofed(*(instead.get(word, word) for word in arguments), *more).stdout
            if "--test" in arguments:
                with DeviceStore.open(home) as store:
                    [(_, kept)] = load_live_tests(store)
        messages = [json.loads(chair.recv(4096))]
        while messages[-1]["reason"] != "exit":
            messages.append(json.loads(chair.recv(4096)))

    text = "".join(said.values())
    assert "Saved 20 simulated repetitions" in text and "Saved 4 simulated stretches" in text
    assert "no fault" in said["check"] and "no fault" in said["check --source lsl"]
    assert kept.simulated and kept.overall.completed == kept.overall.prompted == 8
    assert "Completion rate 100%" in text and "Erased 24 recordings" in text
    assert {message["command"] for message in messages} == {"stop", "forward"}


def test_live_gives_predicts_decisions_and_refuses_a_changed_export(tmp_path, myofed):
    home, export = make_personalized(tmp_path / "home"), tmp_path / "set.myofed"
    myofed("clinician", "export", "--home", home, "--out", export)
    samples = np.concatenate([each.samples for each in recordings(1, first_repetition=9)[:2]])
    times = np.arange(len(samples)) / MONTAGE.rate_hz
    times[603:] += 2
    file, header = tmp_path / "with a gap.csv", "time," + ",".join(f"emg{n}" for n in range(6))
    np.savetxt(file, np.c_[times, samples], "%.4f", ",", header=header, comments="")

    rows = csv.DictReader(io.StringIO(myofed("predict", export, file).stdout))
    expected = [(int(r["end_sample"]), r["movement"], float(r["confidence"])) for r in rows]
    for model in ([export], [export, "--fast"], ["--home", home, "--fast"]):
        result = myofed("device", "live", *model, "--source", f"replay:{file}")
        sent = [json.loads(line) for line in result.stdout.splitlines()]
        raw = [(m["end_sample"], m["movement"], m["confidence"]) for m in sent if m["movement"]]
        assert raw == expected and "gap" in {message["reason"] for message in sent}
        assert "(simulated)" in result.stderr

    export.write_bytes(export.read_bytes()[:-40])
    assert myofed("device", "live", export, "--source", f"replay:{file}", ok=False).stdout == ""
