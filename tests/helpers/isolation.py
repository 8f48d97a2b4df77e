# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts processes that can reach the virtual radio, but no real one and no network.

Each gets a network namespace with nothing in it, empty folders over the USB and PCI devices, and
a SoapySDR that cannot find the system's driver modules unless a test asks for two of them.
"""

import contextlib
import functools
import json
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from helpers.installing import BUILD, IN_CONDA

PLUGINS = BUILD / "import/gnuradio/slm/soapy"
HIDDEN = ("/dev/bus/usb", "/sys/bus/usb", "/sys/bus/pci")
PATIENCE = 200  # seconds; only there to end a test that hangs
#: For a test that waits on a virtual HackRF: at its usual rate, each end keeps a core busy.
NARROW = ("--rate", "500k", "--radio-rate", "2M")

_HIDE = f"""for folder in {" ".join(HIDDEN)}; do
    [ ! -d $folder ] || mount -t tmpfs none $folder || exit 99
done
exec "$@"
"""


@functools.cache
def _wrapper():
    for user in ([], ["--user", "--map-root-user"]):
        wrapper = ["unshare", *user, "--net", "--mount", "sh", "-c", _HIDE, "sh"]
        with contextlib.suppress(FileNotFoundError):
            if subprocess.run([*wrapper, "true"], capture_output=True).returncode == 0:
                return wrapper
    return None


@contextlib.contextmanager
def started(*command, plugins=True, stand_in=None, **options):
    """The process, with both outputs in files that `output` and `errors` read.

    With `stand_in`, a dictionary of the virtual radio's arguments, it has the real SoapyHackRF,
    SoapyRTLSDR and gr-iio, over stand-ins for the radios' own libraries.
    """
    if _wrapper() is None:
        pytest.skip("radio tests need network and mount namespaces, which unshare cannot make here")
    if not PLUGINS.is_dir():
        pytest.skip("the virtual radio was not built, for lack of SoapySDR's headers")
    environment = {
        **{key: value for key, value in os.environ.items() if not key.startswith(("UHD", "SOAPY"))},
        "SOAPY_SDR_ROOT": "/nonexistent",
        "SOAPY_SDR_PLUGIN_PATH": str(PLUGINS) if plugins else "",
        "QT_QPA_PLATFORM": "offscreen",
    }
    if stand_in is not None:
        environment |= _real_drivers(stand_in)
    folder = Path(tempfile.mkdtemp(dir=Path.home()))
    with (folder / "out").open("wb") as out, (folder / "err").open("wb") as err:
        process = subprocess.Popen(
            [*_wrapper(), *map(str, command)],
            **{"stdin": subprocess.DEVNULL, **options},
            stdout=out,
            stderr=err,
            env=environment,
            cwd=folder,
        )
    process.output, process.errors = (folder / "out").read_bytes, (folder / "err").read_text
    with process:
        try:
            yield process
        finally:
            process.kill()


def _real_drivers(settings):
    if IN_CONDA:
        pytest.skip("the stand-ins are made for Debian's drivers, and this GNU Radio is conda's")
    names = ("libHackRFSupport.so", "librtlsdrSupport.so")
    modules = [next(Path("/usr/lib").glob(f"*/SoapySDR/modules*/{name}"), None) for name in names]
    if not all(modules):
        pytest.skip("soapysdr-module-hackrf or soapysdr-module-rtlsdr is missing")
    libraries = sorted(BUILD.glob("tests/stand_ins/*.so"))
    assert len(libraries) == 3, "build the targets hackrf, pluto and rtlsdr"
    return {
        "SOAPY_SDR_PLUGIN_PATH": os.pathsep.join(map(str, modules)),
        # By name, as a preloaded path may not have a space in it.
        "LD_LIBRARY_PATH": str(libraries[0].parent),
        "LD_PRELOAD": " ".join(library.name for library in libraries),
        "STAND_IN": ",".join(f"{key}={value}" for key, value in settings.items()),
    }


def run(*command, **options):
    with started(*command, **options) as process:
        process.wait(PATIENCE)
    return process


@contextlib.contextmanager
def calling(function, *arguments, **options):
    """Starts a module's function in such a process; `result()` waits for what it returns."""
    exchange = Path(tempfile.mkdtemp(dir=Path.home()), "exchange")
    exchange.write_bytes(pickle.dumps((function, arguments)))
    with started(sys.executable, "-m", __name__, exchange, **options) as process:

        def result():
            assert process.wait(PATIENCE) == 0, process.output().decode() + process.errors()
            return pickle.loads(exchange.read_bytes())

        process.result = result
        yield process


def call(function, *arguments, **options):
    with calling(function, *arguments, **options) as process:
        return process.result()


def needs(*models):
    folders = ("lib*", "lib/*", "local/lib*", "local/lib/*")
    bridges = (Path("/usr").glob(f"{folder}/uhd/modules/libsoapySupport.so") for folder in folders)
    if "usrp" in models and not any(map(list, bridges)):
        pytest.skip("gr-uhd reaches the virtual radio through uhd-soapysdr, which is missing")


def needs_interfaces():
    if run("ip", "tuntap", "add", "trial", "mode", "tun").returncode != 0:
        pytest.skip("this system does not let a test make network interfaces")


def device(model, **settings):
    """Device arguments for the virtual radio."""
    bridge = {"type": "soapy"} if model == "usrp" else {}
    chosen = {**bridge, "driver": "slm_virtual", "model": model, **settings}
    return ",".join(f"{key}={value}" for key, value in chosen.items())


def last_report(path):
    return json.loads(path.read_text().splitlines()[-1])


if __name__ == "__main__":
    _function, _arguments = pickle.loads(Path(sys.argv[1]).read_bytes())
    Path(sys.argv[1]).write_bytes(pickle.dumps(_function(*_arguments)))
    # Qt widgets and function probes' threads do not come apart cleanly without an event loop.
    os._exit(0)
