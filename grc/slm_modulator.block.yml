# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_modulator
label: SLM Modulator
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
- id: interpolation
  label: Interpolation
  dtype: int
  default: '1'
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
  vlen: ${ getattr(book, 'fft_len', 1) * (interpolation if interpolation in (2, 4, 8) else 1) }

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
  .must_be('interpolation', '1, 2, 4 or 8', lambda: interpolation in (1, 2, 4, 8))
  .fits_neighbours('the input needs the FFT Length of the Codebook, and the output that times Interpolation') }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.modulator(
        ${book},
        ${oversample},
        interpolation=${interpolation},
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
  The SLM Selector and the IFFT in one: it puts out the samples that the search has already made. Use it in place of the IFFT after the OFDM Carrier Allocator.

  In: vectors of FFT Length carriers.
  Out: vectors of FFT Length x Interpolation time samples, at the scale of the stock IFFT. A symbol with NaN or infinity becomes silence. Tags are kept, and each selected symbol gains slm_index and slm_papr_db.

  Interpolation: raises the sample rate by this factor. Multiply the FFT Length and CP Length of the OFDM Cyclic Prefixer by it too. If Oversampling is lower, the search uses this factor in its place.

  The other fields are those of the SLM Selector. Enabled, Target PAPR and EVM Budget can change while running.

file_format: 1
