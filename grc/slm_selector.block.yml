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
  vlen: ${ getattr(book, 'fft_len', 1) }

outputs:
- domain: stream
  dtype: complex
  vlen: ${ getattr(book, 'fft_len', 1) }

asserts:
- >-
  ${ slm._grc.check()
  .names_block('book', slm.codebook)
  .must_be('sync_symbols', 'from 0 to 65536', lambda: 0 <= sync_symbols <= 65536)
  .must_be('oversample', '1, 2, 4 or 8', lambda: oversample in (1, 2, 4, 8))
  .must_be('target_db', 'None or from 0 to 60', lambda: target_db is None or 0 <= target_db <= 60)
  .must_be('evm_db', 'None or a number up to -8, such as -20',
  lambda: evm_db is None or evm_db <= -8)
  .names_block('layout', slm.carrier_layout, optional=True)
  .must_be('threads', 'from 1 to 64', lambda: 1 <= threads <= 64)
  .fits_neighbours('give that block and the Codebook the same FFT Length') }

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
  Oversampling: how finely the search looks for peaks. At 1, it misses those that lie between the samples.
  Sync Words: the number of symbols at the start of each packet that pass unchanged. A length tag marks that start. Without length tags, every symbol is selected.
  Enabled: while off, every symbol takes candidate 0 and keeps its peaks, so the receiver needs no change.
  Target PAPR: to save time, the search stops at the first candidate whose PAPR is below this. None tries every candidate. A Function Probe on mean_tried gives the candidates tried per symbol.
  EVM Budget: how much distortion the block may add to cancel the peaks that remain. Give a number of -8 or lower, such as -20; None cancels no peaks. The receiver need not know of it, so with a codebook of one candidate an unchanged stock receiver works.
  Layout: the ID of an SLM Carrier Layout, whose pilots are then kept free of that distortion. With None, it falls on every carrier in use.
  Payload Is Coded: with No, no point of PSK or QAM crosses a decision boundary, even if some of the budget then stays unspent. Choose Yes if a code corrects such errors; then only the budget is a limit.
  Input Is Shifted: carrier 0 is in the middle, as in the stock blocks.
  Threads: how many threads share the work. The output does not depend on it.

  Enabled, Target PAPR and EVM Budget can change while running.

file_format: 1
