# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_recovery
label: SLM Recovery
category: '[SLM]/Stock OFDM Chain'
flags: [python]

parameters:
- id: book
  label: Codebook
  dtype: raw
  default: slm.codebook(64, 8)
- id: mode
  label: Find Index
  dtype: enum
  options: [blind, known, tag]
  option_labels: [Blind, From known carriers, From tag]
- id: layout
  label: Layout
  dtype: raw
  default: slm.carrier_layout.ieee80211a()
  hide: ${ 'all' if mode == 'tag' else 'none' }
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  hide: ${ 'none' if mode == 'blind' else 'all' }
- id: sync_symbols
  label: Sync Words
  dtype: int
  default: '0'
- id: length_tag_key
  label: Length Tag Key
  dtype: string
  default: '"packet_len"'
- id: symbols_skipped
  label: Symbols Skipped
  dtype: int
  default: '0'
  hide: ${ 'all' if mode == 'tag' else 'part' }
- id: remove_phase
  label: Remove Common Phase
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if mode == 'tag' else 'part' }
- id: shifted
  label: Input Is Shifted
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- domain: stream
  dtype: complex
  vlen: ${ getattr(book, 'fft_len', 1) }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ getattr(book, 'fft_len', 1) }

asserts:
- >-
  ${ slm._grc.check()
  .names_block('book', slm.codebook)
  .names_block('layout', slm.carrier_layout, used=mode != 'tag')
  .must_be('sync_symbols', 'from 0 to 65536', lambda: 0 <= sync_symbols <= 65536)
  .must_be('symbols_skipped', 'from 0 to 65536', lambda: 0 <= symbols_skipped <= 65536)
  .must_be('constellation',
  '"bpsk", "qpsk", "8psk", "16qam", "64qam" or "256qam" (with the quotes), a list of points or a constellation object',
  lambda: mode != 'blind' or len(slm.constellation_points(constellation)) > 1)
  .requires(lambda: mode == 'tag' or layout.fft_len == book.fft_len,
  'Layout and Codebook have different FFT Lengths; give both the same.')
  .builds(lambda: mode == 'tag' or slm.recovery(book, layout, constellation if mode == 'blind' else None))
  .fits_neighbours('give that block and the Codebook the same FFT Length') }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.recovery(
        ${book},
        ${None if mode == 'tag' else layout},
        ${constellation if mode == 'blind' else None},
        sync_symbols=${sync_symbols},
        symbols_skipped=${symbols_skipped},
        length_tag_key=${length_tag_key},
        shifted=${shifted},
        remove_phase=${remove_phase})

documentation: |-
  Undoes selection on OFDM symbols that are equalised but not yet decided. It cannot follow the stock simpledfe equaliser, which has already decided them. In such a flowgraph, use an SLM Equalizer in place of simpledfe, and leave this block out.

  In and out: vectors of FFT Length carriers. Tags are kept, and each recovered symbol gains slm_found_index and slm_confidence (a log-likelihood ratio: 0 is a toss-up, and each 2.3 more is ten times the odds). An ofdm_sync_chan_taps tag makes weak carriers count less.

  Find Index:
    Blind: from the pilots, any reserved carriers and the data. Constellation is "bpsk", "qpsk", "8psk", "16qam", "64qam" or "256qam" (unit power), a list of points, or a constellation object. It must have the scale that was sent: the stock QPSK object has amplitude 2.
    From known carriers: pilots and reserved carriers alone, for any payload. Reserve some in the layout.
    From tag: the selector's slm_index, as the reference in a simulation.

  Sync Words: the number of symbols at the start of each packet that pass unchanged. A length tag marks that start.
  Symbols Skipped: how many symbols were taken out between the sync words and the first symbol to recover, so that the block expects the right pilots. Give 1 for a payload whose stock header was removed.
  Remove Common Phase: also takes out the phase error that all carriers share.

file_format: 1
