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
  multiplicity: ${ inputs }

asserts:
- ${ 1 <= inputs <= 10 }
- ${ 0 <= window <= 65536 }
- ${ history >= 100 }
- ${ carriers >= 0 and candidates >= 1 }
- ${ isinstance(labels, (list, tuple)) }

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
  History: older windows fade once this many are counted, and all go when the signal changes. A curve ends where fewer than ten lie above it.
  Silence Below: silence between bursts is left out. None finds its level; give a number if bursts are rare and the silence is noisy.
  Theory Curve: for plain OFDM, and with Candidates above 1 also for the best of so many independent symbols. Both are approximate, and the second is too hopeful past a few dozen candidates.
  Active Carriers, Input Is Oversampled: for the theory curves. With 0 and Find out, they follow the first input.

file_format: 1
