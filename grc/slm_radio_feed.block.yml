# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_radio_feed
label: SLM Radio Feed
category: '[SLM]/Radios'
flags: [python]

parameters:
- id: mode
  label: Radio
  dtype: enum
  default: continuous
  options: [continuous, bursts]
  option_labels: ['HackRF, Soapy (continuous)', 'USRP (bursts)']
- id: rate
  label: Input Rate
  dtype: real
  default: 8e6
- id: radio_rate
  label: Radio Rate
  dtype: real
  default: 8e6
- id: enabled
  label: Enabled
  dtype: bool
  default: 'True'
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
- domain: stream
  dtype: complex
- domain: message
  id: sent
  optional: true

asserts:
- >-
  ${ slm._grc.check()
  .must_be('rate', 'from 1 to 1e9', lambda: 1 <= rate <= 1e9)
  .must_be('radio_rate', 'from 1 to 1e9', lambda: 1 <= radio_rate <= 1e9)
  .requires(lambda: rate / 256 <= radio_rate <= rate * 256,
  'Radio Rate and Input Rate differ by more than a factor of 256; bring them closer.')
  .requires(lambda: length_tag_key,
  'Length Tag Key is empty; give the key of the transmitter, usually "packet_len".')
  .fits_neighbours() }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.radio_feed(
        "${mode}",
        ${rate},
        ${radio_rate},
        length_tag_key=${length_tag_key},
        enabled=${enabled})
  callbacks:
  - set_rates(${rate}, ${radio_rate})
  - set_enabled(${enabled})

documentation: |-
  Hands bursts to a radio's sink in the form that its driver needs. Put it directly before the sink. SLM Radio Sink holds this block and the driver's, and is simpler to use.

  In: bursts that each start with a length tag. Other samples and tags are dropped.
  Out: the bursts at the Radio Rate, none above full scale. When the input ends, silence pushes the last burst through the driver's queue.
  sent: the length of each burst, as it starts to leave. Connect it to an SLM Packet Source, which then counts the packets that reach the radio and keeps to its pace.

  Radio: continuous fills the time between bursts with zeros, as a HackRF needs. Bursts adds 100 microseconds of zeros before each burst and 128 samples after it, and tags the whole; give the USRP Sink the same key as its TSB tag name.
  Input Rate: samples a second, the transmitter's interpolation included.
  Radio Rate: what the radio really runs at. If it rounds rates, read that with a Function Probe on get_samp_rate.
  Enabled: while off, bursts wait. A HackRF still transmits; an SLM Transmit Switch turns it off.

  A Function Probe on status says as text whether the radio has stopped, or has run out of samples.

  The rates and Enabled can change while running.

file_format: 1
