import json
import stat
from dataclasses import replace

import pytest

from myofed_server import registry, runs
from myofed_server.coordinator import Coordinator
from myofed_server.registry import ModelRecord
from myofed_server.status import regression_warning
from myofed_shared.errors import MyofedError
from support.federation import MONTAGE, PART, VOCABULARY, make_coordinator, tiny_model


@pytest.fixture
def coordinator(tmp_path):
    return make_coordinator(tmp_path / "a home? 100%", keep_models=4)


def add_round(coordinator, loss=None):
    version = coordinator.registry.latest_version() + 1
    record = ModelRecord(version, "secure", 1, version, losses={PART: loss} if loss else {})
    with coordinator.database.transaction() as db:
        coordinator.registry.add(db, replace(tiny_model(), version=version), record)
    coordinator.registry.prune()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vocabulary": ["rest"]}, "two named movements"),
        ({"vocabulary": ["Rest", "fist", "rest"]}, "listed twice"),
        ({"host_names": ["https://emg.example.org"]}, "not a host name"),
        ({"host_names": ["0.0.0.0"]}, "not a host name"),
        ({"port": 70_000}, "outside 0 to 65535"),
        ({"keep_models": 1}, "at least 2"),
    ],
)
def test_bad_settings_make_nothing(tmp_path, options, message):
    with pytest.raises(MyofedError, match=message):
        Coordinator.create(tmp_path / "home", MONTAGE, **{"vocabulary": VOCABULARY, **options})
    assert not (tmp_path / "home").exists()


def test_a_home_is_made_once_and_its_secrets_are_the_owners(coordinator):
    authority = coordinator.certificates.authority_pem
    with pytest.raises(MyofedError, match="already a coordinator"):
        make_coordinator(coordinator.home)
    assert Coordinator.open(coordinator.home).settings == coordinator.settings
    assert coordinator.certificates.authority_pem == authority
    for name in ("tls/authority.key", "tls/server.pem", "coordinator.sqlite"):
        assert stat.S_IMODE((coordinator.home / name).stat().st_mode) == 0o600


def test_a_newer_home_is_refused(coordinator):
    path = coordinator.home / "coordinator.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), "format": 2}))
    with pytest.raises(MyofedError, match="Upgrade"):
        Coordinator.open(coordinator.home)


def test_invitations_are_not_kept_in_the_clear(coordinator):
    token = coordinator.members.invite("arm'); DROP TABLE devices; --", 60)
    assert token.encode() not in coordinator.database.path.read_bytes()
    assert coordinator.members.enrol(token, b"key") == coordinator.devices()[0].name


def test_a_run_needs_the_service(coordinator, myofed, monkeypatch):
    monkeypatch.setattr(runs, "_STARTING_S", 0)
    failed = myofed("coordinator", "run", "--home", coordinator.home, ok=False)
    assert "Start `myofed coordinator serve` first" in failed.stderr
    assert runs.latest_run(coordinator) is None


def test_a_model_that_cannot_be_written_does_not_count(coordinator, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(registry, "write_atomic", full_disk)
    with pytest.raises(OSError):
        add_round(coordinator)
    assert coordinator.registry.latest().version == 0


def test_a_damaged_model_is_noticed_and_can_be_rolled_back(coordinator):
    add_round(coordinator)
    path = coordinator.registry.path(1)
    path.write_bytes(path.read_bytes()[:-1] + b"\x01")
    with pytest.raises(MyofedError, match="is damaged"):
        coordinator.registry.latest()
    assert coordinator.rollback().version == coordinator.registry.latest().version == 2


def test_files_and_records_are_pruned(coordinator, monkeypatch):
    monkeypatch.setattr(registry, "_RECORDS_KEPT", 6)
    for _ in range(9):
        add_round(coordinator)
    assert [record.version for record in coordinator.registry.history()] == [4, 5, 6, 7, 8, 9]
    assert len(list(coordinator.registry.path(0).parent.iterdir())) == 4
    with pytest.raises(MyofedError, match=r"Version 5 .* is not kept"):
        coordinator.rollback(5)


def test_a_round_that_made_the_model_worse_is_named_until_it_is_undone(coordinator):
    for loss in (1.0, 0.6, 0.7):
        add_round(coordinator, loss)
    assert regression_warning(coordinator.registry) is None
    add_round(coordinator, 2.0)
    assert "rollback 3" in regression_warning(coordinator.registry)
    coordinator.rollback(3)
    assert regression_warning(coordinator.registry) is None
