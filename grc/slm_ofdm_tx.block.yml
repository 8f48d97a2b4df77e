# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_ofdm_tx
label: SLM OFDM Transmitter
category: '[SLM]/Packet Link'
flags: [python]

parameters:
- id: wave
  label: Waveform
  dtype: raw
  default: slm.waveform()
- id: input
  label: Input
  dtype: enum
  options: [pdus, tagged, bytes]
  option_labels: [PDUs, Tagged stream, Bytes]
  hide: ${ 'part' if input == 'pdus' else 'none' }
- id: packet_size
  label: Packet Size (Bytes)
  dtype: int
  default: '1024'
  hide: ${ 'none' if input == 'bytes' else 'all' }
- id: max_queued
  label: Most PDUs Waiting
  dtype: raw
  default: None
  hide: ${ 'all' if input != 'pdus' else 'part' if max_queued is None else 'none' }
- id: modulation
  label: Modulation
  dtype: raw
  default: '"qpsk"'
  options: ['"bpsk"', '"qpsk"', '"16qam"', '"64qam"', '"256qam"']
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
- id: fec
  label: FEC
  dtype: raw
  default: '"none"'
  options: ['"none"', '"conv"', '"ldpc12"', '"ldpc23"', '"ldpc34"', '"ldpc56"']
  option_labels: [Uncoded, Convolutional, LDPC 1/2, LDPC 2/3, LDPC 3/4, LDPC 5/6]
- id: enabled
  label: SLM Enabled
  dtype: bool
  default: 'True'
- id: evm_db
  label: EVM Budget (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if evm_db is None else 'none' }
- id: backoff_db
  label: Back-off (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if backoff_db is None else 'none' }
- id: target_db
  label: Target PAPR (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if target_db is None else 'none' }
- id: interpolation
  label: Interpolation
  dtype: int
  default: '1'
  options: ['1', '2', '4']
  hide: ${ 'part' if interpolation == 1 else 'none' }
- id: gap
  label: Gap (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if gap else 'part' }
- id: length_tag_key
  label: Length Tag Key
  dtype: string
  default: '"packet_len"'
  hide: part

inputs:
- domain: message
  id: pdus
  hide: ${ input != 'pdus' }
- domain: stream
  dtype: byte
  hide: ${ input == 'pdus' }

outputs:
- domain: stream
  dtype: complex

asserts:
- >-
  ${ slm._grc.check()
  .names_block('wave', slm.waveform)
  .must_be('modulation', 'one of "bpsk", "qpsk", "16qam", "64qam", "256qam" (with the quotes)',
  lambda: modulation in ('bpsk', 'qpsk', '16qam', '64qam', '256qam'))
  .must_be('fec', 'one of "none", "conv", "ldpc12", "ldpc23", "ldpc34", "ldpc56" (with the quotes)',
  lambda: fec in ('none', 'conv', 'ldpc12', 'ldpc23', 'ldpc34', 'ldpc56'))
  .allows_word('evm_db', 'auto')
  .must_be('evm_db', 'None, auto or a number up to -8, such as -20',
  lambda: evm_db in (None, 'auto') or evm_db <= -8)
  .must_be('backoff_db', 'None or from 0 to 120', lambda: backoff_db is None or 0 <= backoff_db <= 120)
  .must_be('target_db', 'None or from 0 to 60', lambda: target_db is None or 0 <= target_db <= 60)
  .must_be('interpolation', '1, 2 or 4', lambda: interpolation in (1, 2, 4))
  .must_be('packet_size', 'from 1 to 8192', lambda: 1 <= packet_size <= 8192)
  .must_be('max_queued', 'None or at least 1', lambda: max_queued is None or max_queued >= 1)
  .must_be('gap', 'from 0 to 2**30', lambda: 0 <= gap <= 2**30) }

# A bare auto is the word, unless a variable has that ID.
templates:
  imports: from gnuradio import slm
  make: |-
    slm.ofdm_tx(
        ${wave},
        ${modulation},
        ${fec},
        ${gap},
        interpolation=${interpolation},
        backoff_db=${backoff_db or None},
        enabled=${enabled},
        target_db=${target_db or None},
        length_tag_key=${length_tag_key},
        evm_db=${'"auto"' if evm_db.strip() == 'auto' and 'auto' not in evm_db._param.parent_flowgraph.namespace else evm_db or None},
        input="${input}",
        packet_size=${packet_size},
        max_queued=${max_queued or None})
  callbacks:
  - set_waveform(${wave})
  - set_modulation(${modulation})
  - set_fec(${fec})
  - set_enabled(${enabled})
  - set_backoff_db(${backoff_db or None})
  - set_target_db(${target_db or None})
  - set_evm_db(${'"auto"' if evm_db.strip() == 'auto' and 'auto' not in evm_db._param.parent_flowgraph.namespace else evm_db or None})
  - set_gap(${gap})
  - set_max_queued(${max_queued or None})

documentation: |-
  Sends each packet as one low-PAPR OFDM burst, for an SLM OFDM Receiver.

  Input:
    PDUs: each holds 1 byte to 1 MiB. A PDU of more than 8192 bytes goes in several bursts, which the receiver joins. The metadata keys modulation, fec, slm, evm_db and backoff_db override the settings for one packet. Any other message is refused with a line in the log. PDUs wait in a queue of 64 MiB, and Most PDUs Waiting also limits their number. Those that do not fit are dropped and counted.
    Tagged stream: bytes under length tags, as for the stock OFDM Transmitter.
    Bytes: any byte stream, cut into packets of Packet Size. A packet is shorter when the stream pauses or ends.
  Out: bursts, and nothing between them. No sample's magnitude exceeds 1. A length tag covers each burst and its gap.

  A packet may carry tx_time and tx_freq, as PDU metadata or as tags on its bytes. They reach the radio as tags on the first sample of the packet's burst. The time is in seconds, or UHD's pair of whole seconds and a fraction; the frequency is in hertz. A USRP starts the burst at that time; other radios cannot.

  Waveform: the ID of an SLM Waveform.
  Modulation, FEC: the receiver reads both from each header. LDPC 1/2 halves the data rate, and needs about 11 dB less SNR than Uncoded.
  SLM Enabled: off sends plain OFDM, which the same receiver decodes.
  EVM Budget: how much distortion the transmitter may add to cancel the peaks that selection leaves. Give a number of -8 or lower, such as -20, or type auto for a budget that suits the Modulation and FEC. If they cannot bear the number that you give, the most that they can bear is used. None cancels no peaks and adds no distortion.
  Back-off: how far the mean power lies below full scale. None sends as strongly as the peaks allow, so the level then changes with the other settings.
  Target PAPR: to save time, the search stops at the first candidate whose PAPR is below this. None tries every candidate.
  Interpolation: output samples per sample of the waveform. Decimate by the same factor before the receiver, for example with an SLM Radio Tuner.
  Gap: the number of zero samples after each burst.

  All but Input, Packet Size, Interpolation and Length Tag Key can change while running. A Function Probe with the Function Name counters reads the bursts sent, the PDUs refused, dropped and queued, the samples limited to full scale, the symbols made and the candidates tried.

file_format: 1
