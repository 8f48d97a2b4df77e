# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_link_monitor
label: SLM Link Monitor
category: '[SLM]/Measuring'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: '""'
  hide: ${ 'none' if title else 'part' }
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 2e6
- id: channel
  label: Plot the Channel
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: pdus
- domain: message
  id: damaged
  optional: true

asserts:
- >-
  ${ slm._grc.check()
  .must_be('sample_rate', 'at least 1', lambda: sample_rate >= 1) }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.link_monitor(${sample_rate}, title=${title}, channel=${channel})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_sample_rate(${sample_rate})

documentation: |-
  Shows how the link has done in the last 3 seconds: the packets lost, the throughput, SNR, EVM, frequency offset and mode, the channel across the carriers, and the faults of any SLM Radio Source. When no packet arrives, it names the likely cause.

  pdus, damaged: connect both to the ports of the same names on an SLM OFDM Receiver. The packets may hold any bytes. PDUs from GNU Radio's own OFDM receiver give the loss and the throughput only.

  Sample Rate: that of the receiver's input. It turns frequency offsets into hertz.
  Plot the Channel: with Yes, the monitor turns on the receiver's Channel and Indices, and plots each carrier's gain against their mean.

  The throughput counts the bits of intact packets per second of the clock, so a Throttle lowers it.

file_format: 1
