# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import struct
import tarfile
import threading
import wave

import numpy as np
import pytest
import scipy.io.wavfile
from gnuradio.slm.recordings import open_recording

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PAIRS = np.random.default_rng(1).normal(0, 0.15, (3000, 2))
SAMPLES = PAIRS @ [1, 1j]
STORED = {
    "cf32": (PAIRS.astype("<f4"), 1e-7),
    "cf64": (PAIRS, 1e-7),
    "ci16": (np.rint(PAIRS * 32768).astype("<i2"), 2**-15),
    "ci8": (np.rint(PAIRS * 128).astype("i1"), 2**-7),
    "cu8": (np.rint(PAIRS * 128 + 127.5).astype("u1"), 2**-7),
}


def check(recording, tolerance=1e-7):
    chunks = list(recording.chunks(700))
    assert all(chunk.dtype == np.complex64 and 0 < len(chunk) <= 700 for chunk in chunks)
    np.testing.assert_allclose(np.concatenate(chunks), SAMPLES, rtol=0, atol=tolerance)


def write_sigmf(folder, data, captures=(), **fields):
    (folder / "a.sigmf-data").write_bytes(data)
    general = {f"core:{key}": value for key, value in fields.items()}
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": general, "captures": captures}))
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, name) for name in STORED]
    + [("fc32", "cf32"), ("cfile", "cf32"), ("SC16", "ci16"), ("cs16", "ci16"), ("cs8", "ci8")],
)
def test_raw_by_extension_and_by_name(tmp_path, name, kind):
    stored, tolerance = STORED[kind]
    stored.tofile(tmp_path / f"a.{name}")
    stored.tofile(tmp_path / "a.bin")
    check(open_recording(tmp_path / f"a.{name}"), tolerance)
    check(open_recording(tmp_path / "a.bin", name), tolerance)


@pytest.mark.parametrize("extension", ["bin", "iq", "dat", "raw"])
@pytest.mark.parametrize("kind", STORED)
def test_unclear_format_is_not_guessed(tmp_path, extension, kind):
    STORED[kind][0].tofile(tmp_path / f"a.{extension}")
    with pytest.raises(ValueError, match=r"unclear.*--format"):
        open_recording(tmp_path / f"a.{extension}")


@pytest.mark.parametrize("claimed", ["ci16", "ci8", "cu8"])
@pytest.mark.parametrize("actual", ["cf32", "ci16", "ci8", "cu8"])
def test_wrong_integer_format_is_noticed(tmp_path, claimed, actual):
    STORED[actual][0].tofile(tmp_path / "a.bin")
    if claimed == actual:
        assert open_recording(tmp_path / "a.bin", claimed).count == len(SAMPLES)
    else:
        with pytest.warns(UserWarning, match=f"looks like {actual}"):
            open_recording(tmp_path / "a.bin", claimed)


@pytest.mark.parametrize("actual", ["cf64", "ci16", "ci8", "cu8"])
def test_other_bytes_are_not_taken_for_floats(tmp_path, actual):
    STORED[actual][0].tofile(tmp_path / "a.cf32")
    with pytest.raises(ValueError, match="not cf32"):
        open_recording(tmp_path / "a.cf32").read(10**6)


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinite")])
def test_first_bad_sample_is_named(tmp_path, value, word):
    samples = SAMPLES.astype(np.complex64)
    samples[[1500, 2900]] = complex(0, value)
    samples.tofile(tmp_path / "a.cf32")
    with pytest.raises(ValueError, match=f"sample 1500 is {word}"):
        list(open_recording(tmp_path / "a.cf32").chunks(700))


def test_cut_off_sample_warns_and_keeps_the_rest(tmp_path):
    (tmp_path / "a.cf32").write_bytes(STORED["cf32"][0].tobytes() + b"abc")
    with pytest.warns(UserWarning, match=r"cut off \(3 of 8 bytes\)"):
        check(open_recording(tmp_path / "a.cf32"))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        *[(f"a.{kind}", b"", "empty") for kind in ("cf32", "wav", "npy", "csv", "sigmf", "bin")],
        ("a.ci16", b"ab", "no whole sample"),
        ("a.cf32", b"\x1f\x8b\x08" + bytes(13), "gzip"),
        ("a.wav", bytes(64), "not a WAV"),
        ("a.wav", b"RIFF\0\0\0\0WAVEfmt ", "header is cut off"),
        ("a.npy", b"\x93NUMPY\x01", "cut off"),
        ("a.sigmf", b"abc", "archive"),
        ("a.sigmf-meta", b"{", "not JSON"),
        ("a.sigmf-meta", b"[]", "global"),
        ("a.sigmf-data", bytes(8), "metadata.*missing"),
    ],
)
def test_bad_files_name_their_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        open_recording(tmp_path / name)


def test_pipe(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with pytest.raises(ValueError, match="pipe"):
        open_recording(pipe)
    writer = threading.Thread(target=pipe.write_bytes, args=(STORED["ci16"][0].tobytes(),))
    writer.start()
    check(open_recording(pipe, "ci16"), 2**-15)
    writer.join()


@pytest.mark.parametrize("kind", ["cf32", "cf64", "ci16", "cu8"])
def test_wav_from_scipy(tmp_path, kind):
    stored, tolerance = STORED[kind]
    scipy.io.wavfile.write(tmp_path / "a.iq", 2_000_000, stored)
    recording = open_recording(tmp_path / "a.iq")
    assert recording.sample_rate == 2e6
    check(recording, 2 * tolerance)


def test_24_bit_wav_with_a_trailing_chunk(tmp_path):
    words = np.rint(PAIRS * 2**23).astype("<i4").view(np.uint8).reshape(-1, 4)
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(words[:, :3].tobytes())
    with (tmp_path / "a.wav").open("ab") as file:
        file.write(b"LIST\4\0\0\0INFO")
    check(open_recording(tmp_path / "a.wav"), 2**-22)


def test_extensible_rf64(tmp_path):
    data = STORED["cf32"][0].tobytes()
    head = struct.pack(
        "<4sI4s4sIQQQI", b"RF64", 2**32 - 1, b"WAVE", b"ds64", 28, 0, len(data), 0, 0
    )
    head += struct.pack("<4sIHHIIHHHHIH14x", b"fmt ", 40, 0xFFFE, 2, 9, 72, 8, 32, 22, 32, 3, 3)
    (tmp_path / "a.wav").write_bytes(head + b"data\xff\xff\xff\xff" + data + b"LIST\0\0\0\0")
    check(open_recording(tmp_path / "a.wav"))


@pytest.mark.parametrize("promised", [0, 10**6])
def test_unfinished_wav(tmp_path, promised):
    scipy.io.wavfile.write(tmp_path / "a.wav", 8000, STORED["ci16"][0])
    with (tmp_path / "a.wav").open("r+b") as file:
        file.seek(40)
        file.write(struct.pack("<I", promised))
    with pytest.warns(UserWarning, match="unfinished"):
        check(open_recording(tmp_path / "a.wav"), 2**-15)


def test_mono_wav(tmp_path):
    scipy.io.wavfile.write(tmp_path / "a.wav", 8000, STORED["ci16"][0][:, 0])
    with pytest.raises(ValueError, match="mono"):
        open_recording(tmp_path / "a.wav")


def test_sigmf_by_each_of_its_names(tmp_path):
    data = STORED["ci16"][0].astype(">i2").tobytes()
    write_sigmf(tmp_path, data, datatype="ci16_be", sample_rate=1e6)
    with tarfile.open(tmp_path / "b.sigmf", "w") as archive:
        for name in ("a.sigmf-data", "a.sigmf-meta"):
            archive.add(tmp_path / name, f"a/{name}")
    for name in ("a", "a.sigmf-meta", "a.sigmf-data", "b.sigmf"):
        recording = open_recording(tmp_path / name)
        assert recording.sample_rate == 1e6
        check(recording, 2**-15)


def test_sigmf_headers_and_trailer_are_skipped(tmp_path):
    data = STORED["cf32"][0].tobytes()
    captures = [{"core:sample_start": start, "core:header_bytes": 3} for start in (0, 1000)]
    framed = b"abc" + data[:8000] + b"def" + data[8000:] + b"z"
    meta = write_sigmf(tmp_path, framed, captures, datatype="cf32_le", trailing_bytes=1)
    check(open_recording(meta))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "datatype"),
        ({"datatype": "rf32_le"}, "real"),
        ({"datatype": "ci8", "num_channels": 2}, "num_channels"),
        ({"datatype": "ci8", "sample_rate": "fast"}, "sample_rate"),
        ({"datatype": "ci8", "trailing_bytes": 99}, "cut off"),
    ],
)
def test_bad_sigmf(tmp_path, fields, cause):
    with pytest.raises(ValueError, match=cause):
        open_recording(write_sigmf(tmp_path, bytes(16), **fields))


@pytest.mark.parametrize(
    "array",
    [
        SAMPLES,
        SAMPLES.astype(">c8"),
        SAMPLES[:, None],
        PAIRS,
        np.asfortranarray(PAIRS),
        PAIRS.T.copy(),
        STORED["ci16"][0],
    ],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    check(open_recording(tmp_path / "a.npy"), 2**-15)


@pytest.mark.parametrize("array", [PAIRS.ravel(), SAMPLES.reshape(30, 100), np.array([None, 1])])
def test_unclear_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match="array"):
        open_recording(tmp_path / "a.npy")
