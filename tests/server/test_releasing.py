"""A run makes a candidate, and only what devices score as no worse is released."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myofed_client.privacy.noise import epsilon_spent
from myofed_client.privacy.outbound import departures, update_noise
from myofed_server import runs, scores
from myofed_server.status import describe
from support.federation import PART, constant_update, make_coordinator, recordings, scripted_tools
from support.local_federation import LocalFederation

WEIGHT = f"{PART}/weight"


@pytest.fixture
def federation(tmp_path):
    """Each round adds `step` to the weights. A model scores 0.5 and its weight; none scores 0.5."""

    def train(model, windows, plan):
        made.trained_on |= set(windows.repetitions.tolist())
        return constant_update(model, plan, made.step)

    def score(part, model, windows, lessons):
        made.scored_on |= set(windows[1].repetitions.tolist())
        return float(np.clip(0.5 + bool(model.trained_parts) * model.weights[WEIGHT].mean(), 0, 1))

    coordinator = make_coordinator(tmp_path / "coordinator", keep_models=2)
    with LocalFederation(coordinator, scripted_tools(train, score)) as made:
        made.step, made.trained_on, made.scored_on = 0.1, set(), set()
        for name in "abc":
            made.join(name, recordings(repetitions=3))
        yield made


def command(myofed, federation, *arguments, ok=True):
    return myofed("coordinator", *arguments, "--home", federation.coordinator.home, ok=ok)


def test_devices_keep_only_a_candidate_that_scored_no_worse(federation, myofed):
    good = federation.train(rounds=2)
    assert good.scores == (scores.PartScore(PART, 1, "released", 3, 0.7, 0.5, 0.5),)
    assert (federation.trained_on, federation.scored_on) == ({0, 2}, {1})

    federation.step = -0.02
    bad = federation.train(rounds=4)
    assert (bad.released, bad.scores[0].outcome) == (False, "worse")
    assert federation.held_by("a").version == federation.registry.latest_version() == good.version
    shown = command(myofed, federation, "models")
    assert "held back" in shown.stdout and "0.620" in shown.stdout
    assert "It scores 0.620, against 0.700" in shown.stderr
    assert "held back" in command(myofed, federation, "rollback", bad.version, ok=False).stderr

    federation.step = 0.1
    assert federation.train().scores[0].candidate == 0.8


def test_a_candidate_worse_than_none_is_held_and_so_is_named_a_release_that_harms(
    federation, myofed
):
    federation.step = -0.3
    bad = federation.train()
    assert federation.held_by("a") is None
    command(myofed, federation, "release", bad.version)
    federation.step = 0.1
    better = federation.train()
    assert (better.scores[0].candidate, better.scores[0].current) == (0.3, 0.2)
    assert not better.released
    assert "rollback` goes back" in describe(federation.coordinator.home).warnings[-1]
    command(myofed, federation, "rollback")
    federation.deliver()
    assert federation.held_by("a") is None


def test_too_few_scores_release_nothing_until_the_run_is_resumed_with_more(federation, monkeypatch):
    federation.set_online("c", False)
    store = federation.join("d", recordings(repetitions=1))
    held = federation.train()
    assert not held.released and "One device has no second repetitions" in held.scores[0].note
    assert not any("scores" in each.detail for _, each in departures(store))

    coordinator = federation.coordinator
    monkeypatch.setattr(coordinator, "is_serving", lambda: True)
    monkeypatch.setattr(
        runs, "_follow", lambda *_: federation.carry_out(runs.latest_run(coordinator))
    )
    federation.set_online("c", True)
    resumed = runs.resume_run(coordinator)
    assert (resumed.run, resumed.released, resumed.scores[0].candidate) == (held.run, True, 0.7)


def test_scores_leave_masked_and_are_paid_for_from_the_budget(federation, myofed):
    budget = epsilon_spent([2.0] * 3, 1e-5) + 1e-6
    store, federation.aggregation = federation.stores["a"], "secure"
    myofed("device", "policy", "--home", store.home, "--epsilon", budget)
    federation.train(noise_multiplier=2.0)
    assert update_noise(store) == [2.0, 2.0]
    (sent,) = (each for _, each in departures(store) if "scores" in each.detail)
    assert sent.what == "masked update"
    last = federation.train(noise_multiplier=2.0)
    assert "would exceed its privacy budget" in last.scores[0].note and not last.released


def test_a_release_records_the_noise_of_earlier_runs_too(federation, myofed):
    federation.train()
    noisy = federation.train(noise_multiplier=1e-3, clip_norm=5, score_noise_multiplier=0)
    federation.train()
    assert noisy.released and federation.held_by("a").noise == noisy.noise
    listed = json.loads(command(myofed, federation, "models", "--json").stdout)[-1]["noise"]
    assert listed == [{"part": PART, "multiplier": 1e-3, "clip_norm": 5, "rounds": 1}]
    assert "Privacy noise that went in" in command(myofed, federation, "models").stdout


def test_a_release_that_noise_has_ruined_names_the_way_back(federation):
    good = federation.train()
    federation.coordinator.releases.pin(good.version)
    federation.train(noise_multiplier=2.21, scored=False)
    federation.coordinator.release(federation.train(noise_multiplier=2.21).version)
    (warning,) = describe(federation.coordinator.home).warnings
    assert "never scored" in warning and f"rollback {good.version}` goes back" in warning
    federation.step = 99
    with pytest.raises(AssertionError, match="noise has probably ruined the model"):
        federation.train()


def test_the_tolerance_is_spent_once_until_it_is_won_back(federation, myofed):
    def releases(*steps):
        outcomes = []
        for federation.step in steps:
            outcomes.append(federation.train().released)
        return outcomes

    assert releases(0.1) == [True] and "no gain" not in command(myofed, federation, "models").stdout
    assert releases(-0.006, -0.006) == [True, False]
    shown = command(myofed, federation, "models")
    assert "Version 3 is not released" in shown.stdout and "Earlier releases lost" in shown.stderr
    assert "Version 2 measured no gain in default" in shown.stdout
    assert "tolerance: 0.006 in default" in shown.stdout
    assert releases(-0.004, -0.001, 0.05, -0.01) == [True, False, True, True]

    federation.coordinator.rollback()
    assert releases(-0.01, 0.05) == [True, True]
    federation.coordinator.rollback()
    assert releases(-0.001, -0.05) == [False, False]
    federation.coordinator.release(federation.registry.history()[-1].version)
    assert releases(0.01, -0.001) == [True, False]


@given(st.lists(st.integers(-30, 30), max_size=30))
def test_no_line_of_releases_falls_further_than_the_tolerance_below_its_best(changes):
    current = best = 0.5
    owed = 0.0
    for candidate in (round(current + change / 2000, 4) for change in changes):
        passed = scores.judge(candidate, current, 0, 0.01, 0, owed) == scores.RELEASED
        assert passed == (candidate >= best - 0.01 - 1e-9)
        if passed:
            owed = scores.shortfall(candidate, current, 0, owed)
            current, best = candidate, max(best, candidate)


@pytest.mark.parametrize("doubt", [0.02, 0.1, 0.5, 3.0])
def test_luck_does_not_release_a_ruined_model(doubt):
    measured = np.array([0.4, 0.8, 0.7]) + np.random.default_rng(0).normal(
        0, doubt / 2**0.5, (3000, 3)
    )
    assert scores.RELEASED not in {
        scores.judge(*each, 0.01, doubt, 0) for each in measured.tolist()
    }


@given(*[st.floats(0, 1)] * 3, st.floats(0, 0.2))
def test_noise_never_turns_a_doubt_into_a_release(candidate, current, none, doubt):
    if scores.judge(candidate, current, none, 0.01, doubt, 0) == scores.RELEASED:
        assert candidate - 2 * doubt >= max(current, none) - 0.01 - 1e-8
        assert scores.judge(candidate, current, none, 0.01, 0, 0) == scores.RELEASED
