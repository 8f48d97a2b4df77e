# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_packet_sink
label: SLM Packet Sink
category: '[SLM]/Packet Link'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: '""'
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if path else 'part' }
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 2e6
  hide: ${ 'none' if carrier_spacing is None else 'part' }
- id: carrier_spacing
  label: Carrier Spacing (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if carrier_spacing is None else 'none' }

inputs:
- domain: message
  id: pdus
- domain: message
  id: damaged
  optional: true

asserts:
- >-
  ${ slm._grc.check()
  .must_be('sample_rate', 'at least 1', lambda: sample_rate >= 1)
  .must_be('carrier_spacing', 'None, or 0 or more', lambda: carrier_spacing is None or carrier_spacing >= 0) }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.packet_sink(
        ${path},
        overwrite=${overwrite},
        carrier_spacing=${carrier_spacing},
        sample_rate=${sample_rate})
  callbacks:
  - set_carrier_spacing(${carrier_spacing})
  - set_sample_rate(${sample_rate})

documentation: |-
  Measures the packets of an SLM Packet Source or gr-slm tx, and saves a file among them.

  pdus, damaged: from the receiver. Connect both: without the damaged packets, a link that loses any shows no bit error rate.

  File: where to save the first file that is heard; leave it empty to only measure. The file grows as NAME.part, and gets its name once its hash is right. If the sender adds repair packets, lost pieces are rebuilt from them.
  Overwrite: without it, the flowgraph does not start if the file exists.
  Sample Rate: that of the receiver's input. It turns frequency offsets into hertz.
  Carrier Spacing: leave it at None, and it is the Sample Rate divided by the receiver's FFT Length. If you give a number, Sample Rate is not used.

  A Function Probe on status gives the packet loss, bit error rate, SNR, EVM and frequency offset since the last call, as text for a QT GUI Label. After 2 s without a packet, it says that the link is dead. When the flowgraph stops, the totals, what was repaired and whatever is missing are printed.

file_format: 1
