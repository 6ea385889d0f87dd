"""A backup brings back models and statistics, and nobody who was shut out since."""

import json
import shutil
import stat
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from myofed_client.federation import transport
from myofed_client.federation.enrolment import enrol, greet, load_membership
from myofed_client.privacy.catching_up import catch_up
from myofed_client.privacy.given_statistics import load_given
from myofed_client.privacy.noise import epsilon_spent
from myofed_client.privacy.outbound import departures, update_noise
from myofed_client.store import DeviceStore
from myofed_models.population.model import POOLED_PREFIX
from myofed_server import runs
from myofed_server.backup import back_up
from myofed_server.coordinator import Coordinator
from myofed_server.members import Rejected
from myofed_server.receipts import inherit_receipts, keep_receipts, receipts_of
from myofed_server.restoring import restore
from myofed_server.supervisor import serving
from myofed_shared.errors import MyofedError
from myofed_shared.federation.protocol import Noise, Offer
from support.federation import (
    constant_update,
    eventually,
    make_coordinator,
    recordings,
    scripted_tools,
    tiny_model,
)
from support.local_federation import LocalFederation


@pytest.fixture
def federation(tmp_path):
    tools = scripted_tools(lambda model, windows, plan: constant_update(model, plan, 0.1))
    with LocalFederation(make_coordinator(tmp_path / "coordinator"), tools) as made:
        for name in "abc":
            made.join(name, recordings(repetitions=2))
        yield made


def pool(coordinator, *batches):
    weights = {POOLED_PREFIX + "shares": np.ones(3, np.float32)}
    coordinator.ledger.save(0, replace(tiny_model(), weights=weights, batches=batches))


def states(home):
    return {member.name: member.state for member in Coordinator.open(home).devices()}


@pytest.mark.parametrize("loss", ["a model", "the records", "everything"])
def test_a_restore_revives_nobody(federation, tmp_path, myofed, loss):
    coordinator, file = federation.coordinator, tmp_path / "saved.zip"
    home, good = coordinator.home, federation.train()
    withdrawn = coordinator.members.invite("withdrawn", 60)
    pool(coordinator, "first")
    myofed("coordinator", "backup", file, "--home", home)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    coordinator.members.revoke("b")
    coordinator.members.revoke("withdrawn")
    pool(coordinator, "first", "second")
    coordinator.registry.path(good.version).write_bytes(b"")
    with pytest.raises(MyofedError, match="is damaged"):
        back_up(coordinator, file)
    if loss == "the records":
        coordinator.database.path.write_bytes(b"rubbish" * 999)
    elif loss == "everything":
        shutil.rmtree(home)

    said = myofed("coordinator", "restore", file, "--home", home).stdout
    restored = Coordinator.open(home)
    assert restored.registry.latest_record() == good and restored.registry.latest().trained_parts
    assert bool(list(home.glob("before-restore-*/tls"))) == (loss != "everything")
    with pytest.raises(Rejected):
        restored.members.enrol(withdrawn, b"thief")
    if loss == "a model":
        assert states(home) == {"a": "offline", "b": "revoked", "c": "offline"}
        assert restored.ledger.load(0).batches == ("first", "second")
        return
    assert "On hold: a, b, c." in said and restored.ledger.load(0).batches == ("first",)
    myofed("coordinator", "readmit", "a", "nobody", "--home", home, ok=False)
    myofed("coordinator", "readmit", "c", "--home", home)
    restore(file, home)
    assert states(home) == {"a": "on hold", "b": "on hold", "c": "offline"}


def test_a_backup_from_the_middle_of_a_run_can_be_resumed(federation, tmp_path):
    coordinator, file = federation.coordinator, tmp_path / "saved.zip"

    def save(name, message):
        if runs.latest_run(coordinator).rounds_done == 1:
            back_up(coordinator, file)

    federation.before_message = save
    federation.train(rounds=2, scored=False)
    restore(file, tmp_path / "new")
    restored = Coordinator.open(tmp_path / "new")
    run = runs.latest_run(restored)
    assert (run.state, run.rounds_done, restored.registry.load(1).version) == ("cancelled", 1, 1)


def test_a_bad_file_changes_nothing(federation, tmp_path):
    home, file = federation.coordinator.home, tmp_path / "notes.zip"
    file.write_text("my notes")
    with pytest.raises(MyofedError, match="not a coordinator's backup"):
        back_up(federation.coordinator, file)
    back_up(federation.coordinator, whole := tmp_path / "whole.zip")
    (cut := tmp_path / "cut.zip").write_bytes(whole.read_bytes()[:-99])
    with zipfile.ZipFile(whole, "a") as archive:
        archive.writestr("models/../../stray", "")
    for bad in (file, cut, whole):
        with pytest.raises(MyofedError, match="Nothing was changed"):
            restore(bad, home)
    assert file.read_text() == "my notes" and not list(home.glob("*restor*"))


def test_a_restored_device_does_not_get_its_budget_back(federation, tmp_path, myofed):
    store, database = federation.stores["a"], federation.coordinator.database
    myofed("device", "policy", "--home", store.home, "--epsilon", epsilon_spent([2.0] * 5, 1e-5))
    federation.train(noise_multiplier=2.0)
    shutil.copytree(store.home, tmp_path / "copy")
    federation.train(noise_multiplier=2.0)
    before = departures(store)
    catch_up(store, receipts_of(database, b"a"))
    assert departures(store) == before
    with DeviceStore.open(tmp_path / "copy") as copy:
        assert update_noise(copy) == [2.0] * 2
        for _ in range(2):
            catch_up(copy, receipts_of(database, b"a"))
        assert update_noise(copy) == update_noise(store) == [2.0] * 4


def test_a_copy_with_an_old_key_learns_what_was_spent_under_later_ones(tmp_path):
    database, noise = make_coordinator(tmp_path).database, Noise(multiplier=3, clip_norm=1)
    for key, earlier in ((b"second", b"first"), (b"third", b"second"), (b"copy", b"first")):
        inherit_receipts(database, key, earlier)
        keep_receipts(database, Offer(plan={}, secure=True, attempt=key, noise=noise), [key])
    assert [each.attempt for each in receipts_of(database, b"copy")] == ["second", "third", "copy"]
    assert receipts_of(database, b"stranger") == ()


def test_through_the_front_door_a_hold_shuts_out_and_receipts_follow_a_device(tmp_path, myofed):
    coordinator, file = make_coordinator(tmp_path / "coordinator"), tmp_path / "saved.zip"
    terms = {"plan": {}, "secure": True}
    offers = [
        Offer(**terms, attempt="1", noise=Noise(multiplier=3, clip_norm=1)),
        Offer(**terms, attempt="2", task="statistics", batch="first", items=("within",)),
    ]
    with serving(coordinator.home):
        member = enrol(tmp_path / "device", coordinator.invite("arm"))
        shutil.copytree(tmp_path / "device", tmp_path / "copy")
        for offer in offers:
            keep_receipts(coordinator.database, offer, [member.public_pem.encode()])
        back_up(coordinator, file)
        with pytest.raises(MyofedError, match="Stop the"):
            restore(file, coordinator.home)

    def is_greeted(store):
        try:
            return greet(store, load_membership(store))
        except transport.Unreachable as error:
            assert "yet to readmit" in str(error)

    restore(file, tmp_path / "new")
    restored = Coordinator.open(tmp_path / "new")
    with serving(restored.home), DeviceStore.open(tmp_path / "device") as store:
        assert not is_greeted(store) and not is_greeted(store)
        restored.members.readmit(["arm"])
        eventually(lambda: is_greeted(store), "it is let in")
        restored.members.revoke("arm")
        enrol(tmp_path / "copy", restored.invite("again"))
        with DeviceStore.open(tmp_path / "copy") as copy:
            assert is_greeted(copy)
            for each in (store, copy):
                assert update_noise(each) == [3.0, 0.0]
                assert load_given(each).seeing(["first"]).settled == ("within",)
    shown = myofed("coordinator", "audit", "--json", "--device", "arm", "--home", restored.home)
    events = " ".join(entry["event"] for entry in json.loads(shown.stdout))
    assert events == "invitation enrolment restore refusal readmission revocation"
