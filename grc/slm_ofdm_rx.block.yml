# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_ofdm_rx
label: SLM OFDM Receiver
category: '[SLM]/Packet Link'
flags: [python]

parameters:
- id: wave
  label: Waveform
  dtype: raw
  default: slm.waveform()
- id: output
  label: Output
  dtype: enum
  options: [pdus, tagged, aligned]
  option_labels: [PDUs, Tagged stream, Stream for BER]
  option_attributes:
    first: [complex, byte, byte]
  hide: ${ 'part' if output == 'pdus' else 'none' }
- id: details
  label: Channel and Indices
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if details else 'part' }
- id: length_tag_key
  label: Length Tag Key
  dtype: string
  default: '"packet_len"'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- label: symbols/bytes
  domain: stream
  dtype: ${ output.first }
  optional: ${ output == 'pdus' }
- label: symbols
  domain: stream
  dtype: complex
  optional: true
  hide: ${ output == 'pdus' }
- domain: message
  id: pdus
  optional: true
- domain: message
  id: damaged
  optional: true

asserts:
- ${ isinstance(wave, slm.waveform) }

templates:
  imports: from gnuradio import slm
  make: slm.ofdm_rx(${wave}, output="${output}", length_tag_key=${length_tag_key}, details=${details})
  callbacks:
  - set_details(${details})

documentation: |-
  Finds and decodes the bursts of an SLM OFDM Transmitter with the same Waveform, in any mode. It needs no gain control or DC blocker, removes tones and narrow interference by itself, and takes a frequency offset of up to FFT Length / 8 carriers.

  In: one sample per sample of the waveform, at any level.
  Out (pdus): the packets whose CRC holds.
  Out (damaged): the others, for counting bit errors.
  Out (symbols): each payload's equalised symbols under a length tag, for a constellation plot.

  Output: with Tagged stream, the first port has the intact packets as bytes under length tags, as from the stock OFDM Receiver, and the symbols move to the second. Stream for BER also keeps the damaged packets, and puts zeros in place of lost ones, so that each byte keeps its place for a BER block. That needs one transmitter, and packets of equal size.

  If bursts arrive and none decodes, the log says why, once.

  Metadata of each PDU:
    snr_db: burst power over the noise in the whole sampled band.
    evm_db: of the payload.
    frequency_offset: in carriers; times the sample rate over FFT Length gives Hz.
    sequence: counts from 0 to 65535.
    confidence: the least log-likelihood ratio among the payload's indices, from 0 to 1000.
    modulation, fec, slm: how it was sent.
    start: its first sample in the input.
    fft_len: the waveform's.
    level_dbfs: the burst's mean power, against a magnitude of 1.
    rx_time, rx_freq: of the burst's first sample, if the source's tags give them.
    channel, indices: with Channel and Indices set to Yes. These are the channel estimate, from the lowest carrier up, and the candidate found for each symbol.

  A Function Probe on counters gives bursts, packets, header_failures, crc_failures and missing.

file_format: 1
