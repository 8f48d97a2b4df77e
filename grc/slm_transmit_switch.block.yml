# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_transmit_switch
label: SLM Transmit Switch
category: '[SLM]/Radios'
flags: [python]

parameters:
- id: is_on
  label: 'On'
  dtype: bool
  default: 'False'

templates:
  imports: from gnuradio import slm
  make: slm.transmit_switch(self, ${is_on})
  callbacks:
  - set_on(${is_on})

documentation: |-
  Runs the whole flowgraph only while On is true. Give it the ID of a QT GUI Check Box.

  A Soapy sink keeps its radio transmitting for as long as the flowgraph runs, even with nothing to send, so only stopping takes a HackRF off the air. Packets that are still in the driver's queue then are not sent.

  A Function Probe on is_on says whether the flowgraph runs.

file_format: 1
