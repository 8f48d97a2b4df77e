# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_index_display
label: SLM Index Display
category: '[SLM]/Measuring'
flags: [python, need_qt_gui]

parameters:
- id: book
  label: Codebook
  dtype: raw
  default: slm.codebook(64, 8)
- id: receivers
  label: Receivers
  dtype: int
  default: '1'
  hide: part
- id: labels
  label: Labels
  dtype: raw
  default: '[]'
  hide: part
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if snr_db is None else 'none' }
- id: oversample
  label: Oversampling
  dtype: int
  default: '4'
  options: ['1', '2', '4', '8']
  hide: part
- id: shifted
  label: Input Is Shifted
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: sent
  domain: stream
  dtype: complex
  vlen: ${ getattr(book, 'fft_len', 1) }
- label: found
  domain: stream
  dtype: complex
  vlen: ${ getattr(book, 'fft_len', 1) }
  multiplicity: ${ receivers }

# GRC shows the text of a failed assertion.
asserts:
- >-
  ${ slm._grc.check()
  .names_block('book', slm.codebook)
  .must_be('receivers', 'from 1 to 4', lambda: 1 <= receivers <= 4)
  .must_be('labels', 'a list of names in square brackets', lambda: isinstance(labels, (list, tuple)))
  .must_be('snr_db', 'a number or None', lambda: snr_db is None or isinstance(snr_db, (int, float)))
  .must_be('oversample', '1, 2, 4 or 8', lambda: oversample in (1, 2, 4, 8)) }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.index_display(
        ${book}, ${receivers}, labels=${labels}, snr_db=${snr_db or None},
        oversample=${oversample}, shifted=${shifted})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_snr_db(${snr_db or None})

documentation: |-
  Shows the side information at work. The transmitter sends each symbol as one of several candidates, and the receiver must find that candidate's number, the index.

  Connect "sent" to the output of an SLM Selector, and each "found" to the output of an SLM Recovery. All inputs must carry the same symbols in the same order, so nothing between them may add or drop a symbol. Sync words are not counted.

  The bars are the PAPRs of the newest symbol's candidates (the first 256 of them), and the one that was sent is orange. If the selector also cancels peaks, the bars are those of the symbol after that.
  The table has the index sent and the index found for the last 12 symbols, with the wrong ones in red. A confidence of 0 is a toss-up between two candidates, and each 2.3 more is ten times the odds. Hold symbols stops the bars and the table, while the counting goes on.
  The line at the bottom counts each receiver's wrong indices.

  Codebook, Oversampling and Input Is Shifted must be those of the selector.
  Receivers is the number of "found" inputs, and Labels gives each a name, such as ["Blind", "Reserved"].
  SNR: enter the ID of the slider that sets your noise. The errors are then counted apart for each of its values and plotted against it, so moving the slider draws a curve. After each move, the block passes over the symbols that may still have the old noise. Where there was no error yet, a triangle marks the level that the rate is below with 95% confidence. With None, there is no such plot. The block itself adds no noise and measures none.

file_format: 1
