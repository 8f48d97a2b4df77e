# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_ccdf_display
label: SLM CCDF Display
category: '[SLM]/Measuring'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: '""'
  hide: ${ 'none' if title else 'part' }
- id: inputs
  label: Inputs
  dtype: int
  default: '1'
  hide: part
- id: labels
  label: Labels
  dtype: raw
  default: '[]'
  hide: part
- id: window
  label: Window (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if window else 'part' }
- id: history
  label: History (windows)
  dtype: int
  default: '100000'
  hide: part
- id: silence_db
  label: Silence Below (dBFS)
  dtype: raw
  default: None
  hide: part
- id: theory
  label: Theory Curve
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: carriers
  label: Active Carriers
  dtype: int
  default: '0'
  hide: ${ 'part' if theory and window != 1 else 'all' }
- id: candidates
  label: Candidates
  dtype: int
  default: '1'
  hide: ${ 'part' if theory and window != 1 else 'all' }
- id: oversampled
  label: Input Is Oversampled
  dtype: raw
  default: None
  options: [None, 'True', 'False']
  option_labels: [Find out, 'Yes', 'No']
  hide: ${ 'part' if theory and window != 1 else 'all' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: stream
  dtype: complex
  vlen: ${ 1 }  # fits_neighbours checks only lengths that are expressions.
  multiplicity: ${ inputs }

asserts:
- >-
  ${ slm._grc.check()
  .must_be('inputs', 'from 1 to 10', lambda: 1 <= inputs <= 10)
  .must_be('window', 'from 0 to 65536', lambda: 0 <= window <= 65536)
  .must_be('history', 'at least 100', lambda: history >= 100)
  .must_be('carriers', '0 or more', lambda: carriers >= 0)
  .must_be('candidates', 'at least 1', lambda: candidates >= 1)
  .must_be('labels', 'a list such as ["Plain", "SLM"]', lambda: isinstance(labels, (list, tuple)))
  .fits_neighbours() }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.ccdf_display(
        ${inputs}, ${window} or None, labels=${labels}, title=${title},
        carriers=${carriers} or None, candidates=${candidates}, oversampled=${oversampled},
        theory=${theory}, history=${history}, silence_db=${silence_db})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Plots for each input how often its peak-to-average power ratio exceeds each level. It measures snapshots and drops what it has no time for, so it never holds up the flowgraph.

  Window: with 0, each OFDM symbol is found by its cyclic prefix and gives one PAPR, against its own mean. The display shows the size that it has found, or says that it cannot tell. For a signal without a prefix, give the samples of one symbol. With 1, it plots the power of single samples over the mean.
  The signal is measured as sampled, so oversample it to see its true peaks.

  Labels: a name for each input, such as ["Plain", "SLM"].
  History: once this many windows are counted, the older ones count less and less. The count starts again when the signal changes. A curve ends at the level that fewer than ten windows exceed.
  Silence Below: whatever is weaker than this counts as silence between bursts, and is left out. None finds the level by itself; give a number if bursts are rare and the silence is noisy.
  Theory Curve: draws what theory predicts for plain OFDM. With Candidates above 1, a second curve shows the best of that many independent symbols. Both are approximate, and the second is too hopeful past a few dozen candidates.
  Active Carriers, Input Is Oversampled: the theory curves depend on these. Leave them at 0 and Find out to have them measured on the first input.

file_format: 1
