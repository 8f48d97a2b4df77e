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
  vlen: ${ 1 }  # fits_neighbours checks only lengths that are expressions.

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
- >-
  ${ slm._grc.check()
  .names_block('wave', slm.waveform)
  .fits_neighbours() }

templates:
  imports: from gnuradio import slm
  make: slm.ofdm_rx(${wave}, output="${output}", length_tag_key=${length_tag_key}, details=${details})
  callbacks:
  - set_waveform(${wave})
  - set_details(${details})

documentation: |-
  Finds and decodes the bursts of an SLM OFDM Transmitter with the same Waveform, whatever their Modulation and FEC. It needs no gain control or DC blocker, removes tones and narrow interference by itself, and corrects a frequency offset of up to an eighth of the sample rate.

  In: samples at any level. If the transmitter's Interpolation is above 1, decimate by that factor first, for example with an SLM Radio Tuner.
  Out (pdus): the packets that pass their CRC check.
  Out (damaged): the packets that fail it, for counting bit errors.
  Out (symbols): each payload's equalised symbols under a length tag, for a constellation plot.

  Output: with Tagged stream, the first port has the intact packets as bytes under length tags, as from the stock OFDM Receiver, and the symbols move to the second. Stream for BER also keeps the damaged packets, and puts zeros in place of lost ones, so that each byte keeps its place for a BER block. That needs one transmitter, and packets of equal size.

  If bursts arrive and none decodes, the console says why, once. It also says what to check if the input is strong (above -30 dBFS) and no burst is found in it.

  Metadata of each PDU:
    snr_db: burst power over the noise in the whole sampled band.
    evm_db: the error vector magnitude of the payload.
    frequency_offset: in carrier spacings. For hertz, multiply it by the sample rate and divide by the FFT Length.
    sequence: the burst's number, which runs from 0 to 65535 and then starts again.
    confidence: how sure the receiver is of the candidate in its least certain symbol, as a log-likelihood ratio from 0 (a guess) to 1000.
    modulation, fec, slm: how it was sent.
    start: the place of the burst's first sample in the input.
    fft_len: the Waveform's FFT Length.
    level_dbfs: the burst's mean power, against a magnitude of 1.
    rx_time, rx_freq: the radio's time and frequency at the burst's first sample, if the source's tags give them.
    channel, indices: only if Channel and Indices is Yes. These are the channel estimate, from the lowest carrier up, and the candidate found for each symbol.

  The Waveform can change while it runs; a burst that is half received is then lost. An SLM Link Monitor on pdus and damaged shows how the link does.

  A Function Probe on counters gives bursts, packets, header_failures, crc_failures and missing.

file_format: 1
