# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own DVB-T transmitter and receiver: 2k, 16-QAM, rate 1/2, guard interval 1/32."""

import numpy as np
from gnuradio import blocks, digital, dtv, fft, gr

FFT_LEN, PREFIX, CELLS, CARRIERS = 2048, 64, 1512, 1705
SYMBOL = FFT_LEN + PREFIX
#: The interleaver starts with zeros, which gives the first symbols peaks of up to 31 dB.
START = 8 * SYMBOL
_MODE = dtv.MOD_16QAM, dtv.NH
_REED_SOLOMON = 2, 8, 0x11D, 255, 239, 8, 51, 8
_SIGNALLING = *_MODE, dtv.C1_2, dtv.C1_2, dtv.GI_1_32, dtv.T2k, 1, 0


def packets(count, seed=0):
    """A transport stream of random packets."""
    rows = np.random.default_rng(seed).integers(256, size=(count, 188), dtype=np.uint8)
    rows[:, 0] = 0x47
    return rows


def transmitter():
    return [
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(*_REED_SOLOMON),
        dtv.dvbt_convolutional_interleaver(136, 12, 17),
        dtv.dvbt_inner_coder(1, CELLS, *_MODE, dtv.C1_2),
        dtv.dvbt_bit_inner_interleaver(CELLS, *_MODE, dtv.T2k),
        dtv.dvbt_symbol_inner_interleaver(CELLS, dtv.T2k, 1),
        dtv.dvbt_map(CELLS, *_MODE, dtv.T2k, 1),
        dtv.dvbt_reference_signals(gr.sizeof_gr_complex, CELLS, FFT_LEN, *_SIGNALLING),
        digital.ofdm_cyclic_prefixer(FFT_LEN, SYMBOL, 0, ""),
    ]


def receiver():
    return [
        dtv.dvbt_ofdm_sym_acquisition(1, FFT_LEN, CARRIERS, PREFIX, 30),
        fft.fft_vcc(FFT_LEN, True, [], True),
        dtv.dvbt_demod_reference_signals(gr.sizeof_gr_complex, FFT_LEN, CELLS, *_SIGNALLING),
        dtv.dvbt_demap(CELLS, *_MODE, dtv.T2k, 1),
        dtv.dvbt_symbol_inner_interleaver(CELLS, dtv.T2k, 0),
        dtv.dvbt_bit_inner_deinterleaver(CELLS, *_MODE, dtv.T2k),
        blocks.vector_to_stream(1, CELLS),
        dtv.dvbt_viterbi_decoder(*_MODE, dtv.C1_2, 768),
        dtv.dvbt_convolutional_deinterleaver(136, 12, 17),
        dtv.dvbt_reed_solomon_dec(*_REED_SOLOMON),
        dtv.dvbt_energy_descramble(8),
    ]


def transmit(count, seed=0):
    """The first `count` samples, and the packets that they begin to carry."""
    sent = packets(count // 1000 + 200, seed)
    graph, sink = gr.top_block(), blocks.vector_sink_c(1, count)
    head = blocks.head(gr.sizeof_gr_complex, count)
    graph.connect(blocks.vector_source_b(sent.ravel().tolist()), *transmitter(), head, sink)
    graph.run()
    return np.array(sink.data(), np.complex64), sent


def receive(samples, *before):
    """The packets that come out, with the blocks `before` in front of the receiver."""
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_c(samples), *before, *receiver(), sink)
    graph.run()
    data = np.array(sink.data(), np.uint8)
    return data[: len(data) // 188 * 188].reshape(-1, 188)
