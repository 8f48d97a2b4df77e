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
- ${ isinstance(wave, slm.waveform) }
- ${ modulation in ('bpsk', 'qpsk', '16qam', '64qam', '256qam') }
- ${ fec in ('none', 'conv', 'ldpc12', 'ldpc23', 'ldpc34', 'ldpc56') }
- ${ evm_db in (None, 'auto') or evm_db <= -8 }
- ${ backoff_db is None or 0 <= backoff_db <= 120 }
- ${ target_db is None or 0 <= target_db <= 60 }
- ${ interpolation in (1, 2, 4) }
- ${ 1 <= packet_size <= 8192 }
- ${ max_queued is None or max_queued >= 1 }
- ${ 0 <= gap <= 2**30 }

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
        evm_db=${evm_db or None},
        input="${input}",
        packet_size=${packet_size},
        max_queued=${max_queued or None})
  callbacks:
  - set_modulation(${modulation})
  - set_fec(${fec})
  - set_enabled(${enabled})
  - set_backoff_db(${backoff_db or None})
  - set_target_db(${target_db or None})
  - set_evm_db(${evm_db or None})
  - set_gap(${gap})
  - set_max_queued(${max_queued or None})

documentation: |-
  Sends each packet as one low-PAPR OFDM burst, for an SLM OFDM Receiver.

  Input:
    PDUs: of 1 byte to 1 MiB. One of more than 8192 bytes goes in several bursts, which the receiver joins. The metadata keys modulation, fec, slm, evm_db and backoff_db override the settings for one packet. Any other message is refused with a line in the log. Up to 64 MiB of PDUs, or Most PDUs Waiting, wait their turn; more are dropped and counted.
    Tagged stream: bytes under length tags, as for the stock OFDM Transmitter.
    Bytes: any byte stream, in packets of Packet Size, or fewer when it pauses or ends.
  Out: bursts, and nothing between them. No sample's magnitude exceeds 1. A length tag covers each burst and its gap.

  Waveform: the ID of an SLM Waveform.
  Modulation, FEC: the receiver reads both from each header. LDPC 1/2 halves the rate and works about 11 dB lower.
  SLM Enabled: off sends plain OFDM, which the same receiver decodes.
  EVM Budget: cancels the peaks that selection leaves, within so much error: a number up to -8, or "auto" for one that suits each mode. A budget past what the mode can bear counts as that limit. None distorts nothing.
  Back-off: the mean power below full scale. None is as high as the peaks allow, and follows the other settings.
  Target PAPR: each search ends at the first candidate under it; None tries them all.
  Interpolation: output samples per sample of the waveform. Decimate by as much before the receiver.
  Gap: zeros after each burst.

  All but Waveform, Input, Packet Size, Interpolation and Length Tag Key can change while running. A Function Probe on counters gives sent (bursts), refused, dropped and queued (PDUs), limited (samples), symbols, and tried (candidates).

file_format: 1
