# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_radio_tuner
label: SLM Radio Tuner
category: '[SLM]/Radios'
flags: [python]

parameters:
- id: radio_rate
  label: Radio Rate
  dtype: real
  default: 8e6
- id: rate
  label: Output Rate
  dtype: real
  default: 2e6
- id: offset
  label: Offset (Hz)
  dtype: real
  default: '0'
- id: remove_dc
  label: Remove DC
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if remove_dc else 'part' }

inputs:
- domain: stream
  dtype: complex
  vlen: ${ 1 }  # fits_neighbours checks only lengths that are expressions.

outputs:
- domain: stream
  dtype: complex

asserts:
- >-
  ${ slm._grc.check()
  .must_be('rate', 'from 1 to 1e9', lambda: 1 <= rate <= 1e9)
  .must_be('radio_rate', 'from 1 to 1e9', lambda: 1 <= radio_rate <= 1e9)
  .requires(lambda: rate / 256 <= radio_rate <= rate * 256,
  'Radio Rate and Output Rate differ by more than a factor of 256; bring them closer.')
  .requires(lambda: abs(offset) <= radio_rate / 2,
  'Offset lies outside the band that the radio samples; keep it within half the Radio Rate.')
  .fits_neighbours() }

templates:
  imports: from gnuradio import slm
  make: slm.radio_tuner(${radio_rate}, ${rate}, ${offset}, remove_dc=${remove_dc})
  callbacks:
  - set_remove_dc(${remove_dc})
  - retune(${radio_rate}, ${rate}, ${offset})

documentation: |-
  Picks the signal out of a radio's samples. Put it directly after the source. SLM Radio Source holds this block and the driver's, and is simpler to use.

  In: samples at the Radio Rate.
  Out: the signal, centred and at the Output Rate. The ratio of the rates need not be whole. Tags are dropped.

  Radio Rate: what the radio really runs at. If it rounds rates, read that with a Function Probe on get_samp_rate.
  Offset: how far the signal lies above the radio's frequency. To be rid of the DC spike, tune the radio 0.75 times the Output Rate below the signal.
  Remove DC: takes the spike out on a radio whose band is too narrow for such an offset, such as an RTL-SDR.

  The buffer before this block holds a quarter of a second, so that a stall costs no samples.

  A Function Probe on status gives the radio's peak level as text, or says that the radio has stopped. One on peak_db gives the largest I or Q value since the last call, in dB against full scale; one on interruptions counts overflows and retunings.

  All four fields can change while running.

file_format: 1
