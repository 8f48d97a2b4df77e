# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_amplifier
label: SLM Amplifier Model
category: '[SLM]/Measuring'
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
- id: backoff_db
  label: Back-off (dB)
  dtype: real
  default: '0'
- id: level_db
  label: Input Level (dBFS)
  dtype: real
  default: '0'
- id: unit_gain
  label: Output Level
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [As the input, As amplified]
  hide: part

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
  .must_be('backoff_db', 'from -100 to 100', lambda: -100 <= backoff_db <= 100)
  .must_be('level_db', 'from -200 to 200', lambda: -200 <= level_db <= 200)
  .requires(lambda: model != 'fitted' or file,
  'Model File is empty; choose a file that "gr-slm fit" has saved.')
  .fits_neighbours() }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.amplifier.block(
    % if model == 'rapp':
        slm.amplifier.rapp(${p}),
    % elif model == 'saleh':
        slm.amplifier.saleh(*${saleh_parameters}),
    % elif model == 'fitted':
        slm.amplifier.load(${file}),
    % else:
        slm.amplifier.soft_limiter(),
    % endif
        ${backoff_db}, ${level_db}, ${unit_gain})
  callbacks:
  - set_backoff_db(${backoff_db})
  - set_level_db(${level_db})

documentation: |-
  Distorts a signal as a power amplifier would. Feed it a signal that is oversampled 4 times or so, or the distortion folds back into the band.

  Model:
    Rapp: solid state; p is 2 or 3 for most, and higher is a sharper knee.
    Soft limiter: linear up to saturation.
    Saleh: a travelling-wave tube; the parameters are alpha and beta of the amplitude, then of the phase.
    Fitted to captures: the file from "gr-slm fit INPUT OUTPUT --save FILE". Driven past its data, it limits and warns once; a Function Probe on overdriven counts those samples.

  Back-off says how far below saturation the amplifier runs when the signal has the Input Level. Leave that level at 0 to count from full scale (amplitude 1), or give your signal's mean power to make Back-off the usual input back-off. Both can change while running.

  Output Level: "As the input" takes the linear gain out again, so that only the distortion remains. With "As amplified", the level falls as the back-off grows.

  Tags pass unchanged. A fitted model looks a few samples ahead, 3 by default, and delays the signal by as many.

file_format: 1
