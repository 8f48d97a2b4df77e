# SPDX-License-Identifier: GPL-3.0-or-later
import struct

import numpy as np
import pytest
from gnuradio.slm.recordings import open_recording
from scipy.io import savemat

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PAIRS = np.random.default_rng(1).normal(0, 0.15, (300, 2))
SAMPLES = PAIRS @ [1, 1j]


@pytest.fixture
def saved(tmp_path):
    def save(name="a.mat", options=(), **variables):
        savemat(tmp_path / name, variables, appendmat=False, **dict(options))
        return tmp_path / name

    return save


def check(recording, expected=SAMPLES, tolerance=1e-7):
    assert (recording.format, recording.count) == ("mat", len(expected))
    np.testing.assert_allclose(np.concatenate([*recording.chunks(70)]), expected, atol=tolerance)


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize("array", [SAMPLES, SAMPLES[:, None].astype("F"), PAIRS, PAIRS.T])
def test_each_version_and_shape(saved, options, array):
    check(open_recording(saved(options=options, x=array)))


def test_the_only_vector_and_the_rate_are_found_among_other_variables(saved):
    others = {"note": "LTE", "N": 64, "cfg": {"a": 1}, "grid": np.ones((4, 5)), "Fs": 30.72e6}
    recording = open_recording(saved("no extension", tx=SAMPLES, **others))
    check(recording)
    assert recording.sample_rate == 30.72e6
    assert open_recording(saved(tx=SAMPLES, fs=1, sample_rate=2)).sample_rate is None


def test_several_vectors_are_named_and_one_can_be_chosen(saved, measure, refusal):
    path = saved(tx=SAMPLES, rx=2 * SAMPLES[:200, None], N=64)
    for words in (["analyze"], ["reduce", "--evm", "-20"], ["analyze", "--variable", "N"]):
        assert "--variable from tx (1x300), rx (200x1)" in refusal(*words, path)
    assert measure("analyze", path, "--variable", "rx")["samples"] == 200
    assert measure("reduce", path, "--evm", "-20", "--variable", "tx")["samples"] == 300


def test_integers_have_full_scale_and_a_real_vector_gives_a_warning(saved):
    check(open_recording(saved(iq=np.rint(PAIRS * 32768).astype(np.int16))), tolerance=2**-15)
    with pytest.warns(UserWarning, match="x is real"):
        check(open_recording(saved(x=SAMPLES.real)), SAMPLES.real)


def test_a_struct_that_may_hold_the_signal_is_named(saved):
    path = saved(s={"waveform": SAMPLES}, h=SAMPLES[:64])
    with pytest.warns(UserWarning, match="h is taken for the signal; s cannot be looked into"):
        open_recording(path)
    with pytest.raises(ValueError, match=r"no vector s\.waveform.*outside any struct"):
        open_recording(path, variable="s.waveform")


def test_doubles_that_matlab_packed_into_bytes_keep_their_values(saved):
    path = saved(x=np.array([[1, 2], [3, 4], [5, 6]], np.uint8))
    as_uint8, as_double = (struct.pack("<3I", 6, 8, kind) for kind in (9, 6))
    assert as_uint8 in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(as_uint8, as_double))
    check(open_recording(path), [1 + 2j, 3 + 4j, 5 + 6j])


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"grid": np.ones((64, 9), complex)}, r"grid \(64x9\) is not one signal.*grid\(:\)"),
        ({"cfg": {"x": SAMPLES}, "N": 3}, "no vector of numbers, only cfg, N"),
    ],
)
def test_no_signal(saved, variables, message):
    with pytest.raises(ValueError, match=message):
        open_recording(saved(**variables))


def test_other_files_are_refused_with_the_mend(saved, tmp_path):
    whole = saved(options={"do_compression": True}, x=SAMPLES).read_bytes()
    hdf5 = b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM".ljust(388, b"\0") + b"\x89HDF\r\n"
    for content, message in (
        (hdf5, "version 7.3.*'-v7'"),
        (whole[:100], "cut off"),
        (whole[:-100], "cut off"),
        (b"# Created by Octave 8.2.0\n# name: x\n# type: complex matrix\n", "binary.*Octave"),
    ):
        (tmp_path / "b.mat").write_bytes(content)
        with pytest.raises(ValueError, match=message):
            open_recording(tmp_path / "b.mat")
    np.save(tmp_path / "a.npy", SAMPLES)
    with pytest.raises(ValueError, match="only a MATLAB file has variables"):
        open_recording(tmp_path / "a.npy", variable="x")
