# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the pictures of docs/gallery.md: each example's window, or its canvas if it has none."""

import argparse
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PIL import Image

ROOT = Path(__file__).parents[2]
EXAMPLES = {path.stem: path for path in sorted((ROOT / "examples").glob("*.grc"))}
#: Each receiver runs together with a transmitter, so that it has something to show.
TRANSMITTERS = {"hackrf_rx": "hackrf_tx", "rtlsdr_rx": "hackrf_tx", "usrp_rx": "usrp_tx"}
#: The values of a radio example's Parameter blocks. In lockstep, a busy computer loses nothing.
ON_THE_AIR = {
    "frequency": "915e6",
    "rx_frequency": "905e6",
    "autostart": "1",
    "device": '"lockstep=1"',
}
#: A two-way example runs together with its peer, as a line for the shell.
PEERS = {
    "usrp_ip_link": "gr-slm net --radio usrp --virtual --device lockstep=1 --frequency 905M "
    "--rx-frequency 915M --address 10.77.0.2/24 & "
    "until ping -q -A -l 6 -s 4000 10.77.0.1; do sleep 1; done"
}
#: The drivers look for radios by broadcast, even when they are to open a virtual one.
OFFLINE = ["unshare", *(["--user", "--map-root-user"] if os.geteuid() else []), "--net"]
#: A driver's own blocks have no Virtual field, so they would transmit for real.
DRIVER_BLOCKS = ("uhd_", "soapy_", "iio_", "osmosdr_")
#: The tutorial shows its canvas as well as its window.
ALSO_AS_CANVAS = {"tutorial"}
PATIENCE = 120  # seconds; only there to end a run that hangs


@contextlib.contextmanager
def virtual_screen() -> Iterator[None]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-dpi", "96", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            os.environ["DISPLAY"] = f":{int(server.stdout.readline())}"
            os.environ.update(GDK_BACKEND="x11", QT_QPA_PLATFORM="xcb", NO_AT_BRIDGE="1")
            yield
        finally:
            server.terminate()


def load(platform: Any, name: str) -> Any:
    graph = platform.make_flow_graph(str(EXAMPLES[name]))
    graph.rewrite()
    graph.validate()
    return graph


def save_small(source: Path, target: Path) -> None:
    """A palette makes the file about a third of the size. The octree keeps thin lines' colours."""
    with Image.open(source) as picture:
        small = picture.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    small.save(target, optimize=True)
    print(f"{target}: {small.width} x {small.height}, {target.stat().st_size // 1024} KiB")


def draw_canvas(graph: Any, picture: Path) -> None:
    from gnuradio.grc.gui import Actions, Utils

    Actions.TOGGLE_SHOW_BLOCK_COMMENTS.set_active(True)
    graph.update_elements_to_draw()
    graph.create_labels()
    graph.create_shapes()
    Utils.make_screenshot(graph, str(picture))


def command_for(platform: Any, name: str, folder: Path) -> list[str]:
    """Compiles the example, with its radios virtual, and gives the command that opens it."""
    graph = load(platform, name)
    if any(block.key.startswith(DRIVER_BLOCKS) for block in graph.blocks):
        sys.exit(f"make-gallery: {name}.grc would open a real radio; use the SLM Radio blocks.")
    radios = [block for block in graph.blocks if "virtual" in block.params]
    for block in radios:
        block.params["virtual"].set_value("True")
    for block in graph.blocks:
        if radios and block.name in ON_THE_AIR:
            block.params["value"].set_value(ON_THE_AIR[block.name])
    graph.rewrite()
    graph.validate()
    graph.grc_file_path = str(folder / f"{name}.grc")
    generator = platform.Generator(graph, str(folder))
    generator.write()
    window = Path(__file__).with_name("window.py")
    return [*OFFLINE, sys.executable, str(window), generator.file_path, str(folder / f"{name}.png")]


def wait_for(path: Path, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not path.exists():
        if process.poll() is not None or time.monotonic() > deadline:
            printed = path.with_suffix(".log").read_text()
            sys.exit(f"{printed}make-gallery: {path.stem}.grc ended or hung before its picture.")
        time.sleep(0.1)


def photograph(platform: Any, names: list[str], folder: Path, seconds: float) -> None:
    """Runs the examples at the same time, and leaves a picture of each in the folder."""
    with contextlib.ExitStack() as stack:
        running = {}
        for name in names:
            log = stack.enter_context((folder / f"{name}.log").open("w"))
            command = command_for(platform, name, folder)
            process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
            running[name] = stack.enter_context(process)
            stack.callback(process.kill)
            if name in PEERS:
                command = [*OFFLINE, "--pid", "--kill-child", "sh", "-c", PEERS[name]]
                peer = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
                stack.callback(peer.kill)
        for name, process in running.items():
            wait_for(folder / f"{name}.ready", process)
        time.sleep(seconds)
        for name, process in running.items():
            process.send_signal(signal.SIGUSR1)
            wait_for(folder / f"{name}.png", process)


def make(names: list[str], output: Path, seconds: float) -> None:
    # GTK needs the screen as soon as it is imported.
    from helpers.canvas import drawing_platform

    platform = drawing_platform()
    partners = {TRANSMITTERS.get(name) for name in names}
    for name in (name for name in names if name not in partners):
        with tempfile.TemporaryDirectory() as scratch:
            folder, graph = Path(scratch), load(platform, name)
            if graph.get_option("generate_options") != "qt_gui":
                draw_canvas(graph, folder / f"{name}.png")
            else:
                together = [name, TRANSMITTERS[name]] if name in TRANSMITTERS else [name]
                photograph(platform, together, folder, seconds)
            if name in ALSO_AS_CANVAS:
                draw_canvas(graph, folder / f"{name}.canvas.png")
            for picture in sorted(folder.glob("*.png")):
                if picture.name.partition(".")[0] in names:
                    save_small(picture, output / picture.name)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/make-gallery", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="such as showcase (default: all)")
    parser.add_argument(
        "--output",
        type=Path,
        default=ROOT / "docs/images/gallery",
        help="the folder for the pictures (default: docs/images/gallery)",
    )
    parser.add_argument(
        "--seconds", type=float, default=10, help="how long each runs first (default: 10)"
    )
    options = parser.parse_args()
    for name in options.names:
        if name not in EXAMPLES:
            parser.error(f"there is no example {name}; choose from {', '.join(EXAMPLES)}")
    if not 0 <= options.seconds <= 3600:
        parser.error("--seconds must be from 0 to 3600")
    options.output.mkdir(parents=True, exist_ok=True)
    with virtual_screen():
        make(options.names or list(EXAMPLES), options.output, options.seconds)


if __name__ == "__main__":
    main()
