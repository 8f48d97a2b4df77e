# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_slm_equalizer
label: SLM Equalizer
category: '[SLM]/Stock OFDM Chain'
flags: [show_id, python]

parameters:
- id: book
  label: Codebook
  dtype: raw
  default: slm.codebook(64, 8)
- id: mode
  label: Find Index
  dtype: enum
  options: [blind, known]
  option_labels: [Blind, From known carriers]
- id: layout
  label: Layout
  dtype: raw
  default: slm.carrier_layout.ieee80211a()
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  hide: ${ 'none' if mode == 'blind' else 'all' }
- id: symbols_skipped
  label: Symbols Skipped
  dtype: int
  default: '0'
- id: alpha
  label: Alpha
  dtype: real
  default: '0.1'
  hide: part
- id: shifted
  label: Input Is Shifted
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

asserts:
- >-
  ${ slm._grc.check()
  .names_block('book', slm.codebook)
  .names_block('layout', slm.carrier_layout)
  .must_be('constellation',
  '"bpsk", "qpsk", "8psk", "16qam", "64qam" or "256qam" (with the quotes), a list of points or a constellation object',
  lambda: mode != 'blind' or len(slm.constellation_points(constellation)) > 1)
  .requires(lambda: layout.fft_len == book.fft_len,
  'Layout and Codebook have different FFT Lengths; give both the same.')
  .builds() }

value: >-
  ${ slm._grc.attempt(lambda f:
  slm.equalizer(f.book, f.layout, f.constellation if f.mode == 'blind' else None,
  symbols_skipped=f.symbols_skipped, alpha=f.alpha, shifted=f.shifted),
  locals()) }

templates:
  imports: from gnuradio import slm
  var_make: >-
    self.${id} = ${id} = slm.equalizer(${book}, ${layout}, ${constellation if mode == 'blind' else None},
    symbols_skipped=${symbols_skipped}, alpha=${alpha}, shifted=${shifted})

documentation: |-
  An equaliser that also undoes selection. Put its ID in the Equalizer field of a stock OFDM Frame Equalizer, and give each such block an SLM Equalizer of its own. The symbols come out undecided, and without the phase error that all carriers share.

  Find Index:
    Blind: from the pilots, any reserved carriers and the data. The data also updates the channel estimate. Constellation is "bpsk", "qpsk", "8psk", "16qam", "64qam" or "256qam" (unit power), a list of points, or a constellation object. It must have the scale that was sent: the stock QPSK object has amplitude 2.
    From known carriers: pilots and reserved carriers alone, for any payload. Reserve some in the layout.

  Symbols Skipped: the symbols between the sync words and this part of the frame: 0 for the header, 1 for the payload after a stock header.
  Alpha: the weight of each new symbol in the channel estimate, from 0 to 1. (The stock simpledfe's alpha is the weight of the old estimate.)

file_format: 1
