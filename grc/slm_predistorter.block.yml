# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_predistorter
label: SLM Predistorter
category: '[SLM]/Radios'
flags: [python]

parameters:
- id: model
  label: Model
  dtype: enum
  options: [rapp, soft_limiter, saleh, fitted]
  option_labels: [Rapp, Soft limiter, Saleh, Fitted to captures]
- id: p
  label: Smoothness p
  dtype: real
  default: '3'
  hide: ${ 'none' if model == 'rapp' else 'all' }
- id: saleh_parameters
  label: Saleh Parameters
  dtype: real_vector
  default: '[2.1587, 1.1517, 4.0033, 9.1040]'
  hide: ${ 'part' if model == 'saleh' else 'all' }
- id: file
  label: Model File
  dtype: file_open
  hide: ${ 'none' if model == 'fitted' else 'all' }
- id: simulated
  label: Feeds
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [A radio, SLM Amplifier Model]
- id: oversampling
  label: Oversampling
  dtype: real
  default: '4'
  hide: ${ 'part' if oversampling == 4 else 'none' }
- id: rate
  label: Sample Rate
  dtype: raw
  default: None
  hide: ${ ('none' if rate else 'part') if model == 'fitted' else 'all' }
- id: enabled
  label: Predistort
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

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
  .must_be('p', 'from 0.1 to 1000', lambda: model != 'rapp' or 0.1 <= p <= 1000)
  .must_be('saleh_parameters', 'a list of four numbers',
  lambda: model != 'saleh' or len(saleh_parameters) == 4)
  .must_be('oversampling', 'from 1 to 1000', lambda: 1 <= oversampling <= 1000)
  .must_be('rate', 'None or at least 1', lambda: rate is None or rate >= 1)
  .requires(lambda: model != 'fitted' or file,
  'Model File is empty; choose a file that "gr-slm sweep" or "gr-slm fit" has saved.')
  .builds(lambda: model != 'fitted' or slm.amplifier.load(file))
  .fits_neighbours() }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.amplifier.predistorter_block(
    % if model == 'rapp':
        slm.amplifier.rapp(${p}),
    % elif model == 'saleh':
        slm.amplifier.saleh(*${saleh_parameters}),
    % elif model == 'fitted':
        slm.amplifier.load(${file}),
    % else:
        slm.amplifier.soft_limiter(),
    % endif
        ${oversampling}, ${rate or None}, simulated=${simulated}, enabled=${enabled})
  callbacks:
  - set_enabled(${enabled})

documentation: |-
  Bends a signal so that an amplifier straightens it again. The amplifier is then linear up to an input amplitude of 1, which gives its most output; a larger input is limited to 1.

  Put it last, after any resampling. SLM Radio Sink has one built in, so there you only fill in Predistort.

  Model: as in SLM Amplifier Model. For a radio, choose "Fitted to captures", with the file from "gr-slm sweep" or "gr-slm fit", and keep the gain and frequency of that measurement.
  Feeds: for a radio, the output never passes full scale. For an SLM Amplifier Model, give that block the same model, and leave its Back-off and Input Level at 0.
  Oversampling: the sample rate over the link's rate. The output is three times as wide as the input, so use 4 or more.
  Sample Rate: needed only if it differs from the one that the model was measured at.
  Predistort: No passes the signal unchanged. It can change while running.

  Tags pass unchanged. If the model has memory that matters, the signal is delayed by about one sample of the link.

file_format: 1
