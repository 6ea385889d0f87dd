from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from myofed_models.decoders import train_decoder
from myofed_models.search.folds import plan_folds
from myofed_models.selection import Selection, check_selection
from myofed_models.selection.channels import fewest_channels, search_channels
from myofed_models.selection.features import pick_features, try_selection
from myofed_models.selection.subsets import SubsetJudge
from myofed_shared.errors import MyofedError
from myofed_shared.montage import Montage
from myofed_shared.recording import Recording
from myofed_shared.windows import Windows

MONTAGE = Montage(
    4, 1000, step_ms=50, band_hz=None, mains_hz=(), features=("TM3", "MAV", "RMS", "ZC")
)
LDA = partial(train_decoder, "lda")


def recordings(repetitions=4, seed=0):
    """Only the loudness of channel 2 and the pitch of channel 4 tell the movements apart."""
    rng, made = np.random.default_rng(seed), []
    for repetition in range(1, repetitions + 1):
        for movement, (gain, smooth) in {
            "a": (1, 0),
            "b": (3, 0),
            "c": (1, 1),
            "d": (3, 1),
        }.items():
            samples = rng.standard_normal((1500, 4)) * [1, gain, 1, 1]
            if smooth:
                samples[:, 3] = np.convolve(samples[:, 3], np.full(4, 0.5), "same")
            made.append(Recording(samples, 1000, movement, repetition))
    return made


def with_last_spoilt(made):
    """The last repetition has its channels reversed."""
    return [replace(r, samples=r.samples[:, ::-1]) if r.repetition == 4 else r for r in made]


def test_forward_selection_takes_features_that_complement_each_other():
    picks = pick_features(Windows.cut(recordings(), MONTAGE), Selection("forward", 2))
    assert {pick.name for pick in picks} in ({"ZC", "MAV"}, {"ZC", "RMS"})


@pytest.mark.parametrize(("movements", "telling"), [("ab", {"MAV", "RMS"}), ("ac", {"ZC"})])
def test_davies_bouldin_takes_the_feature_that_parts_the_movements(movements, telling):
    windows = Windows.cut(recordings(), MONTAGE).only(list(movements))
    picks = pick_features(windows, Selection("davies-bouldin"))
    assert picks[0].name in telling
    assert 0 < picks[0].criterion < picks[-1].criterion


def test_ranking_judges_each_feature_alone():
    picks = pick_features(Windows.cut(recordings(), MONTAGE), Selection("rank"))
    assert picks[-1].name == "TM3"
    assert [pick.criterion for pick in picks[:3]] == pytest.approx([0.5] * 3, abs=0.1)


def test_a_constant_is_never_picked():
    windows = Windows.cut(recordings(), replace(MONTAGE, features=("WAMP:1000", "MAV")))
    assert [pick.name for pick in pick_features(windows, Selection("davies-bouldin"))] == ["MAV"]


def test_the_untouched_repetition_has_no_say_in_the_features():
    clean, spoilt = (
        try_selection(Windows.cut(made, MONTAGE), Selection("forward", 2))
        for made in (recordings(), with_last_spoilt(recordings()))
    )
    assert [(p.name, p.criterion) for p in clean] == [(p.name, p.criterion) for p in spoilt]
    assert clean[-1].untouched > 0.95
    assert spoilt[-1].untouched < 0.4


def test_a_subset_scores_as_a_decoder_trained_on_it():
    whole = plan_folds(Windows.cut(recordings(), MONTAGE)).untouched
    fewer = [replace(r, samples=r.samples[:, [1, 2]]) for r in recordings()]
    part = plan_folds(Windows.cut(fewer, replace(MONTAGE, channels=2, features=("MAV",)))).untouched
    expected = np.mean(
        LDA(part.learnt).probabilities(part.judged).argmax(axis=1) == part.judged.labels
    )
    assert SubsetJudge([whole]).accuracy([1, 2], [1]) == pytest.approx(expected, abs=0.01)


def test_the_channels_that_carry_nothing_go_first():
    steps = search_channels(recordings(), MONTAGE, LDA)
    assert [len(step.channels) for step in steps] == [4, 3, 2, 1]
    assert fewest_channels(steps, 0.01).channels == (2, 4)
    assert steps[2].untouched > 0.95
    assert steps[3].untouched < 0.65

    spoilt = search_channels(with_last_spoilt(recordings()), MONTAGE, LDA)
    assert [(s.channels, s.searched) for s in spoilt] == [(s.channels, s.searched) for s in steps]
    assert spoilt[2].untouched < 0.4


def test_kept_channels_stay_and_two_repetitions_give_no_test():
    steps = search_channels(recordings(2), MONTAGE, LDA, keep=[1, 3], movements=["a", "b"])
    assert [step.channels for step in steps] == [(1, 2, 3, 4), (1, 2, 3), (1, 3)]
    assert {step.untouched for step in steps} == {None}


@pytest.mark.parametrize(
    ("attempt", "complaint"),
    [
        (lambda: Selection.parse("best"), "No selection is named 'best'"),
        (lambda: Selection.parse("pca:0"), "how many"),
        (lambda: check_selection("pca", "gengnet"), "selects no features"),
        (lambda: search_channels(recordings(1), MONTAGE, LDA), "at least twice"),
        (lambda: search_channels(recordings(2), MONTAGE, LDA, keep=[5]), "from 1 to 4"),
    ],
)
def test_mistakes_are_explained(attempt, complaint):
    with pytest.raises(MyofedError, match=complaint):
        attempt()
