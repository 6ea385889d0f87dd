import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import linalg, signal

from myofed_shared.errors import MyofedError
from myofed_shared.features import (
    FEATURES,
    SETS,
    canonical_names,
    compute_features,
    signal_features,
    value_names,
)
from myofed_shared.montage import Montage
from myofed_shared.signal.denoise import denoise

RATE_HZ = 1000


def measure(name, samples):
    """One feature of one channel's window."""
    return compute_features(np.array(samples, float)[None, None], [name], RATE_HZ)[0, 0].squeeze()


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def sine(frequency_hz, length=1000):
    return np.sin(2 * np.pi * frequency_hz * np.arange(length) / RATE_HZ + 0.3)


BY_HAND = [1, -2, 0, 3, 3, -1, 2, -4]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("IEMG", 16),
        ("MAV", 2),
        ("MAV1", (0.5 * 1 + 2 + 0 + 3 + 3 + 1 + 0.5 * 2 + 0.5 * 4) / 8),
        ("MAV2", (0.5 * 1 + 2 + 0 + 3 + 3 + 1 + 0.5 * 2 + 0 * 4) / 8),
        ("MAVSLP", [7 / 3 - 1, 3 - 7 / 3]),
        ("SSI", 44),
        ("VAR", 44 / 7),
        ("SD", np.std(BY_HAND, ddof=1)),
        ("RMS", 5.5**0.5),
        ("VORDER", (136 / 8) ** (1 / 3)),
        ("LOG", (2 * 3 * 1 * 4 * 4 * 2 * 3 * 5) ** (1 / 8)),
        ("TM3", 10 / 8),
        ("TM4", 452 / 8),
        ("TM5", 538 / 8),
        ("WL", 21),
        ("AAC", 21 / 8),
        ("DASDV", (83 / 7) ** 0.5),
        ("ZC", 4),
        ("ZC:4", 2),
        ("SSC", 5),
        ("SSC:6", 3),
        ("SSC:150%", 1),
        ("WAMP", 6),
        ("WAMP:3", 2),
        ("WAMP:100%", 5),
        ("MYOP", 5 / 8),
        ("MYOP:2.5", 3 / 8),
    ],
)
def test_values_worked_out_by_hand(name, expected):
    assert measure(name, BY_HAND) == pytest.approx(expected)


def test_log_detector_of_unquantized_samples_is_their_geometric_mean():
    samples = noise(4000)
    assert measure("LOG", samples) == pytest.approx(np.exp(np.log(abs(samples)).mean()), rel=0.01)


def test_trapezoids_follow_a_burst():
    bursts = [np.roll(np.r_[np.ones(10), np.zeros(110)], start) for start in (20, 55, 90)]
    assert np.allclose([measure("MTW", burst) for burst in bursts], 10 * np.eye(3))


@pytest.mark.parametrize("frequency_hz", [40, 130, 380])
def test_a_sine_has_its_frequency_and_power(frequency_hz):
    samples = 3 * sine(frequency_hz)
    for name in ("MNF", "MDF", "PKF"):
        assert measure(name, samples) == pytest.approx(frequency_hz)
    assert measure("TTP", samples) == pytest.approx(4.5)
    assert measure("ZC", samples) == pytest.approx(2 * frequency_hz, abs=1)
    assert 500 / 2 ** (measure("WE", samples).argmax() + 1) < frequency_hz
    assert frequency_hz < 500 / 2 ** measure("WE", samples).argmax()


def test_two_sines_share_the_spectrum():
    samples = 2 * sine(100) + sine(300)
    expected = {"MNF": 140, "MDF": 100, "PKF": 100, "PSR": 0.8, "FR": 4}
    assert {name: measure(name, samples) for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("length", [150, 151])
def test_spectral_features_agree_with_scipy(length):
    samples = noise(length) + 0.2
    hz, power = signal.periodogram(samples, RATE_HZ, detrend=False, scaling="spectrum")
    assert measure("MNF", samples) == pytest.approx(np.average(hz, weights=power))
    assert measure("MDF", samples) == pytest.approx(hz[power.cumsum() >= power.sum() / 2][0])
    assert measure("MNP", samples) == pytest.approx(power.mean())


def test_ar_recovers_a_known_process():
    weights = np.array([0.6, -0.4, 0.25, -0.15])
    samples = signal.lfilter([1], [1, *-weights], noise(30_000))
    assert measure("AR", samples) == pytest.approx(weights, abs=0.02)
    lagged = np.correlate(samples[:99], samples[:99], "full")[98:103]
    assert measure("AR", samples[:99]) == pytest.approx(
        linalg.solve_toeplitz(lagged[:4], lagged[1:])
    )


def test_fractal_measures_of_known_signals():
    white = noise(30, 1, 2000)
    for samples, expected in ((white, [0.5, 2.0]), (white.cumsum(axis=2), [1.5, 1.5])):
        found = compute_features(samples, ["DFA", "HFD"], RATE_HZ).mean(axis=(0, 1))
        assert found == pytest.approx(expected, abs=0.04)
    assert measure("HFD", np.arange(200)) == pytest.approx(1, abs=1e-3)


def test_wavelet_energies_are_those_of_pywavelets():
    samples = noise(150)
    expected = [np.sum(level**2) for level in reversed(pywt.wavedec(samples, "db4"))]
    assert measure("WE", samples) == pytest.approx(expected)
    assert measure("LOGWE", samples) == pytest.approx(np.log(expected))


@pytest.mark.parametrize("length", [40, 151, 300])
def test_denoising_is_soft_thresholding_by_pywavelets(length):
    samples = 5 * sine(90, length) + noise(length)
    rough, *details = pywt.wavedec(samples, "db4")
    threshold = np.median(abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(length))
    expected = pywt.waverec([rough, *(pywt.threshold(d, threshold) for d in details)], "db4")
    assert denoise(samples[None, None])[0, 0] == pytest.approx(expected[:length])


def test_a_denoising_montage_brings_features_closer_to_the_clean_ones():
    clean = 3 * sine(8, 2000)[:, None]
    lengths = [
        signal_features(samples, ("WL",), Montage(1, RATE_HZ, denoise=wanted)).mean()
        for samples, wanted in (
            (clean, False),
            *((clean + noise(2000, 1), w) for w in (True, False)),
        )
    ]
    assert abs(lengths[1] - lengths[0]) < 0.1 * abs(lengths[2] - lengths[0])


awkward_windows = st.integers(8, 40).flatmap(
    lambda length: arrays(float, (2, 2, length), elements=st.sampled_from([0, 1, -1, 32767, 1e-9]))
)


@given(awkward_windows)
def test_everything_stays_finite(windows):
    windows[0] = 0
    with np.errstate(all="raise", under="ignore"):
        for prepared in (windows, denoise(windows)):
            assert np.isfinite(compute_features(prepared, FEATURES, RATE_HZ)).all()


@given(st.integers(-20, 14), st.integers(0, 100))
def test_the_unit_only_scales_or_shifts_a_feature(power, seed):
    windows = np.random.default_rng(seed).standard_normal((6, 2, 60)) * [[1], [0.05]]
    names = [name for name in SETS["ALL"] if name != "TDPSD2"]
    one, other = (compute_features(w, names, RATE_HZ) for w in (windows, windows * 2.0**power))

    def standardized(values):
        centred = values - values.mean(axis=(0, 1))
        return centred / centred.std(axis=(0, 1))

    assert np.allclose(standardized(one), standardized(other), atol=1e-6)


def test_a_window_does_not_depend_on_its_batch():
    windows = noise(3, 2, 50) * np.array([1, 100, 0.01])[:, None, None]
    alone = [compute_features(denoise(window[None]), FEATURES, RATE_HZ)[0] for window in windows]
    assert np.allclose(compute_features(denoise(windows), FEATURES, RATE_HZ), alone, atol=0)


def test_names_are_spelt_one_way():
    assert canonical_names(["td-psd2", "V-order", "AR(4)+wl", "wl"]) == (
        "TDPSD2",
        "VORDER",
        "AR",
        "WL",
    )
    assert canonical_names(["wamp:2e-5+zc:1E+1", "myop: 20.0%"]) == (
        "WAMP:2e-05",
        "ZC:10",
        "MYOP:20%",
    )
    montage = Montage(4, RATE_HZ, features=("hudgins", "ar", "wamp:2e-5"))
    assert Montage.from_dict(montage.to_dict()) == montage
    assert " ".join(value_names(montage)) == "MAV ZC SSC WL AR.1 AR.2 AR.3 AR.4 WAMP:2e-05"


@pytest.mark.parametrize(
    ("names", "complaint"),
    [
        (["MAF"], "No feature is named 'MAF'.*TD2"),
        ([], "No features"),
        (["MAV:2"], "takes no threshold"),
        (["WAMP:-1"], "from 0 up"),
        (["WAMP:nan"], "from 0 up"),
        (["WAMP:"], "from 0 up"),
    ],
)
def test_bad_names_are_explained(names, complaint):
    with pytest.raises(MyofedError, match=complaint):
        canonical_names(names)
