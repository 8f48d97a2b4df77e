# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib

import numpy as np
import pytest
from gnuradio.slm.recordings import open_recording
from hypothesis import given, settings
from hypothesis import strategies as st

SAMPLES = [0.5 - 0.25j, -1.5 + 2j, 0.0125 + 0j]
ROWS = "0.5,-0.25\n-1.5,2\n1.25e-2,0\n"


def read(folder, text, encoding="utf-8", name="a.csv"):
    (folder / name).write_bytes(text.encode(encoding))
    return np.concatenate(list(open_recording(folder / name).chunks(2)))


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        ROWS.rstrip(),
        "I,Q\n" + ROWS,
        "# I Q\n" + ROWS.replace(",", "   "),
        "Capture 3, 2024-01-02\nRate,2e6\n\nI (V),Q (V)\n" + ROWS + "\n,\n",
        ROWS.replace(",", "\t").replace("\n", "\r\n"),
        ROWS.replace(",", ", ").replace("\n", ",\r"),
        ROWS.replace("-0", "\u22120"),
        "sep=;\nI;Q\n" + ROWS.replace(",", ";").replace(".", ","),
        ROWS.replace(",", " ").replace(".", ","),
        '"I","Q"\n"0,5","-0,25"\n"-1,5","2"\n"0,0125","0"\n',
        "Q,I\n-0.25,0.5\n2,-1.5\n0,0.0125\n",
        "imag_part real_part\n-0.25 0.5\n2 -1.5\n0 0.0125\n",
        ",I,Q\n0,0.5,-0.25\n1,-1.5,2\n2,0.0125,0\n",
        ",0,1\n0,0.5,-0.25\n1,-1.5,2\n2,0.0125,0\n",
        "0 0.5 -0.25\n1e-6 -1.5 2\n2e-6 0.0125 0\n",
        "Time,In-phase,Quadrature,Note\ns,V,V,\n9:00,0.5,-0.25,\n9:01,-1.5,2,peak\n9:02,0.0125,0,\n",
        " (5e-1-2.5e-1j)\n (-1.5+2j)\n (1.25e-2+0j)\n",
        "0.5 - 0.25i\n-1.5 + 2i\n0.0125\n",
        ",0\n0,(0.5-0.25j)\n1,(-1.5+2j)\n2,(0.0125+0j)\n",
        "(0.5,-0.25)\n(-1.5,2)\n(0.0125,0)\n",
        "0.5,-0.25\n% a pause\n-1.5,2 # the peak\n0.0125,0\n",
    ],
)
def test_forms_that_people_save(tmp_path, text):
    np.testing.assert_allclose(read(tmp_path, text), SAMPLES, rtol=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    samples = read(tmp_path, "I (µV),Q (µV)\n" + ROWS, encoding)
    np.testing.assert_allclose(samples, SAMPLES, rtol=1e-6)


def test_text_is_recognised_under_any_extension(tmp_path):
    np.testing.assert_allclose(read(tmp_path, ROWS, name="a.dat"), SAMPLES, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("I,Q\n", "no samples"),
        (ROWS + "0.5", "line 4.*cut off"),
        (ROWS + "1,2,3\n", "line 4.*columns"),
        (ROWS + "nan,1\n", "line 4.*NaN"),
        (ROWS + "Total,3\n", "line 4.*not a number"),
        (ROWS + "#DIV/0!,3\n", "line 4.*not a number"),
        (ROWS + "(0.5),(3)\n", "line 4.*not a number"),
        ("I,Q\n" + ROWS + "1j,3\n", "line 5.*complex"),
        ("0.5,oops\n" + ROWS, "line 1.*not a number"),
        ("I,Q\noops,0.5\n" + ROWS, "line 2.*not a number"),
        ("I,Q\n,0.5\n" + ROWS, "line 2.*not a number"),
        ("0.5\n0.25\n", "one column"),
        ("0,5\n-0,25\n", "one column"),
        ("1,2,3,4\n4,3,2,1\n", "which of the 4 columns"),
        ("I,Q\n0,5,-0,25\n1,5,2,5\n", "decimal commas"),
        ("I1,Q1,I2,Q2\n1,2,3,4\n", "several"),
        ("mag,phase\n" + ROWS, "not I or Q"),
        ("".join(f"{n},0.5\n" for n in range(9)), "counts up"),
        ("1.234;567\n-12;2.001\n", "thousands"),
        ("1,234\t567\n-12\t2,001\n", "thousands"),
        ("1," * 40000, "too long"),
    ],
)
def test_unclear_or_damaged_text_is_refused(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.text('01.,;-e \t\n"()jIQ#', max_size=30))
def test_any_text_gives_finite_samples_or_a_value_error(tmp_path_factory, text):
    with contextlib.suppress(ValueError):
        assert np.isfinite(read(tmp_path_factory.getbasetemp(), text)).all()
