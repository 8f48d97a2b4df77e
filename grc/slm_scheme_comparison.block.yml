# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_scheme_comparison
label: SLM Scheme Comparison
category: '[SLM]/Measuring'
flags: [python, need_qt_gui]

parameters:
- id: fft_len
  label: FFT Length
  dtype: int
  default: '256'
- id: candidates
  label: Candidates
  dtype: int
  default: '10'
- id: poorer_sets
  label: SEL1 and SEL2
  dtype: bool
  default: 'False'
  hide: part
- id: oversample
  label: Oversampling
  dtype: int
  default: '4'
  options: ['1', '2', '4', '8']
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: stream
  dtype: complex

# GRC shows the text of a failed assertion.
asserts:
- >-
  ${ slm._grc.check()
  .must_be('fft_len', 'a multiple of 4 from 16 to 4096', lambda: 16 <= fft_len <= 4096 and fft_len % 4 == 0)
  .must_be('candidates', 'at least 1', lambda: candidates >= 1)
  .must_be('oversample', '1, 2, 4 or 8', lambda: oversample in (1, 2, 4, 8))
  .requires(lambda: candidates <= fft_len // 8, 'Lower the Candidates to an eighth of the FFT Length or fewer.') }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.scheme_comparison(
        ${fft_len}, ${candidates}, poorer_sets=${poorer_sets}, oversample=${oversample})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_schemes(${fft_len}, ${candidates}, ${poorer_sets})

documentation: |-
  Draws the curves of the paper while the flowgraph runs. Each curve shows how often a symbol's peak-to-average power ratio (PAPR) exceeds each level. The same symbols go through plain OFDM, conventional SLM, random Class III and the deterministic set.

  The input is a stream of constellation points, such as random 16-QAM. The block fills every carrier with them. It drops the points that it has no time for, so it never holds up the flowgraph.

  FFT Length is the number of carriers, which the paper calls N.
  Candidates is the number of versions of a symbol among which a scheme selects, which the paper calls U. It can be up to FFT Length / 8 if FFT Length is a power of two.
  SEL1 and SEL2 adds the paper's two sets of shifts that break its optimal condition.
  Oversampling applies to both the selection and the measurement. At 1, the peaks between the samples are missed.

  FFT Length, Candidates, and SEL1 and SEL2 can change while the flowgraph runs, and the curves then start again. The random Class III curve is the average of 40 random sets, which take turns. A curve ends where fewer than ten symbols lie above it, so it grows downwards with time.

file_format: 1
