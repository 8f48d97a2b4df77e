# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_selector
label: SLM Selector
category: '[SLM]/Stock OFDM Chain'
flags: [python]

parameters:
- id: book
  label: Codebook
  dtype: raw
  default: slm.codebook(64, 8)
- id: oversample
  label: Oversampling
  dtype: int
  default: '4'
  options: ['1', '2', '4', '8']
- id: sync_symbols
  label: Sync Words
  dtype: int
  default: '2'
- id: length_tag_key
  label: Length Tag Key
  dtype: string
  default: '"packet_len"'
- id: enabled
  label: Enabled
  dtype: bool
  default: 'True'
- id: target_db
  label: Target PAPR (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if target_db is None else 'none' }
- id: evm_db
  label: EVM Budget (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if evm_db is None else 'none' }
- id: layout
  label: Layout
  dtype: raw
  default: None
  hide: ${ 'part' if evm_db is None else 'none' }
- id: coded
  label: Payload Is Coded
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'all' if evm_db is None else 'part' }
- id: shifted
  label: Input Is Shifted
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part

inputs:
- domain: stream
  dtype: complex
  vlen: ${ book.fft_len }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ book.fft_len }

asserts:
- ${ isinstance(book, slm.codebook) }
- ${ 0 <= sync_symbols <= 65536 }
- ${ oversample in (1, 2, 4, 8) }
- ${ target_db is None or 0 <= target_db <= 60 }
- ${ evm_db is None or evm_db <= -8 }
- ${ 1 <= threads <= 64 }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.selector(
        ${book},
        ${oversample},
        sync_symbols=${sync_symbols},
        length_tag_key=${length_tag_key},
        shifted=${shifted},
        enabled=${enabled},
        target_db=${target_db or None},
        threads=${threads},
        evm_db=${evm_db or None},
        layout=${layout or None},
        coded=${coded})
  callbacks:
  - set_enabled(${enabled})
  - set_evm_db(${evm_db or None})
  - set_target_db(${target_db or None})

documentation: |-
  Replaces each OFDM symbol by its candidate with the lowest peak. Put it between the OFDM Carrier Allocator and the IFFT. The receiver needs an SLM Equalizer or SLM Recovery.

  In and out: vectors of FFT Length carriers. Tags are kept, and each selected symbol gains slm_index (the candidate) and slm_papr_db.

  Codebook: the ID of an SLM Codebook.
  Oversampling: of the search. At 1, the peaks between the samples stay.
  Sync Words: this many symbols from each length tag on pass untouched. Without length tags, every symbol is selected.
  Enabled: while off, every symbol takes candidate 0 and keeps its peaks, so the receiver needs no change.
  Target PAPR: the search ends at the first candidate under it; None tries them all. A Function Probe on mean_tried gives the candidates tried per symbol.
  EVM Budget: cancels the peaks that remain, within so much error, at most -8. The receiver needs no change for that, so with a codebook of one candidate a stock receiver serves as it is.
  Layout: the ID of an SLM Carrier Layout, whose pilots then stay exact. With None, the error falls on every carrier in use.
  Payload Is Coded: with No, no point of PSK or QAM crosses a decision boundary, even if some of the budget then stays unspent. Choose Yes if a code corrects such errors; then only the budget is a limit.
  Input Is Shifted: carrier 0 is in the middle, as in the stock blocks.
  Threads: share the symbols; the output stays the same.

  Enabled, Target PAPR and EVM Budget can change while running.

file_format: 1
