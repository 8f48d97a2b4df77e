# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_slm_waveform
label: SLM Waveform
category: '[SLM]/Packet Link'
flags: [show_id, python]

parameters:
- id: fft_len
  label: FFT Length
  dtype: int
  default: '64'
- id: candidates
  label: Candidates
  dtype: int
  default: '8'
  hide: ${ 'none' if book is None else 'all' }
- id: side_information
  label: Side Information
  dtype: enum
  options: [auto, blind, reserved]
  option_labels: [Automatic, Blind, Reserved carriers]
  hide: ${ 'part' if side_information == 'auto' else 'none' }
- id: prefix
  label: Cyclic Prefix
  dtype: raw
  default: None
  hide: ${ 'part' if prefix is None else 'none' }
- id: window
  label: Window
  dtype: raw
  default: None
  hide: ${ 'part' if window is None else 'none' }
- id: layout
  label: Own Layout
  dtype: raw
  default: None
  hide: ${ 'part' if layout is None else 'none' }
- id: book
  label: Own Codebook
  dtype: raw
  default: None
  hide: ${ 'part' if book is None else 'none' }

asserts:
- >-
  ${ slm._grc.check()
  .names_block('layout', slm.carrier_layout, optional=True)
  .names_block('book', slm.codebook, optional=True)
  .builds() }

value: >-
  ${ slm._grc.attempt(lambda f:
  slm.waveform(f.fft_len, f.candidates if f.book is None else None, prefix=f.prefix, window=f.window,
  layout=f.layout, book=f.book, side_information=f.side_information),
  locals()) }

# The keywords are quoted because GRC orders variables by the bare words in var_make.
templates:
  imports: from gnuradio import slm
  var_make: |-
    self.${id} = ${id} = slm.waveform(
        ${fft_len},
        ${candidates} if ${book or None} is None else None,
        **{"prefix": ${prefix or None}, "window": ${window or None}, "layout": ${layout or None},
           "book": ${book or None}, "side_information": "${side_information}"})
  callbacks:
  - |-
    self.set_${id}(slm.waveform(${fft_len}, ${candidates} if ${book or None} is None else None, **{"prefix": ${prefix or None}, "window": ${window or None}, "layout": ${layout or None}, "book": ${book or None}, "side_information": "${side_information}"}))

documentation: |-
  Everything that an SLM OFDM Transmitter and its Receiver must agree on. Give both the ID of this block; between two computers, give each the same settings.

  FFT Length: a multiple of 4, from 64 to 2048. At 64 the carriers are those of 802.11a.
  Candidates: from 1 (plain OFDM) to 1024. More give lower peaks and cost more time.
  Side Information: how the receiver finds out which candidate each symbol used.
    Automatic: from the data where that is reliable. The other modulations and codes give up a few data carriers for it.
    Blind: always from the data and the pilots. No carrier is given up.
    Reserved carriers: always from the pilots and carriers that are set aside for it.
  Cyclic Prefix: its length in samples, at least 4 and at most a quarter of the FFT Length. None chooses the longest, which is 16 at an FFT Length of 64.
  Window: each symbol fades into the next over this many samples, which lowers the power outside the band. It can be up to half of the Cyclic Prefix. None chooses an eighth of the prefix.
  Own Layout: the ID of an SLM Carrier Layout with at least 24 carriers. None uses the default carriers for the FFT Length.
  Own Codebook: the ID of an SLM Codebook, which then also sets the number of candidates. None uses the paper's deterministic shifts, and extends them if Candidates asks for more.

file_format: 1
