# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss of digital.ofdm_tx and ofdm_rx: scripts/env python3 bench/stock_loss.py

Uncoded QPSK and 200-byte packets, as in link_loss.py, but with 400 samples between the bursts,
which the stock receiver needs, and one frequency offset for all.
"""

import numpy as np
from gnuradio import blocks, digital
from link_speed import PACKET_BYTES, STOCK, feeding, noise, transmitting
from numpy.typing import NDArray

PACKETS, GAP, OFFSET_CARRIERS = 3000, 400, 0.3


def curve() -> NDArray[np.float64]:
    """Rows of SNR and loss."""
    sent = blocks.vector_sink_c()
    transmitting(None, PACKETS, sent)
    bursts = np.array(sent.data(), np.complex64).reshape(PACKETS, -1)
    clean = np.pad(np.pad(bursts / bursts.std(), ((0, 0), (GAP, 0))).ravel(), (0, 20 * GAP))
    clean *= np.exp(2j * np.pi * OFFSET_CARRIERS / 64 * np.arange(len(clean)))
    unit_noise, points = noise(len(clean)), []
    for snr_db in range(13, 23):
        receiver, sink = digital.ofdm_rx(**STOCK), blocks.null_sink(1)
        graph = feeding(clean + unit_noise * 10 ** (-snr_db / 20), len(clean), receiver)
        graph.connect(receiver, sink)
        graph.run()
        points.append((snr_db, 1 - sink.nitems_read(0) / PACKET_BYTES / PACKETS))
    return np.array(points)


if __name__ == "__main__":
    for snr_db, loss in curve():
        print(f"{snr_db:g} dB: {loss:.2%}")
