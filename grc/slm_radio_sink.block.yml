# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_radio_sink
label: SLM Radio Sink
category: '[SLM]/Radios'
flags: [python, throttle]

parameters:
- id: radio
  label: Radio
  dtype: enum
  default: usrp
  options: [usrp, hackrf, bladerf, lime, pluto, soapy]
  option_labels: [USRP, HackRF, bladeRF, LimeSDR, Pluto, Other (SoapySDR)]
- id: virtual
  label: Virtual
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: '0'
- id: rate
  label: Link Rate
  dtype: real
  default: 2e6
- id: gain
  label: Gain (dB)
  dtype: raw
  default: None
  hide: ${ 'none' if gain is not None else 'part' }
- id: transmit
  label: Transmit
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: interpolation
  label: Interpolation
  dtype: int
  default: '1'
  options: ['1', '2', '4']
- id: amplifier
  label: Amplifier
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if radio == 'hackrf' or amplifier else 'all' }
- id: predistort
  label: Predistort
  dtype: file_open
  default: ''
  hide: ${ 'none' if predistort else 'part' }
- id: device
  label: Device
  dtype: string
  default: '""'
  hide: ${ 'none' if device or radio == 'soapy' else 'part' }
- id: antenna
  label: Antenna
  dtype: string
  default: '""'
  hide: ${ 'none' if antenna else 'part' }
- id: radio_rate
  label: Radio Rate
  dtype: raw
  default: None
  hide: ${ 'none' if radio_rate else 'part' }
- id: duplex
  label: Full Duplex
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if duplex else 'part' }
- id: length_tag_key
  label: Length Tag Key
  dtype: string
  default: '"packet_len"'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: message
  id: sent
  optional: true

asserts:
- >-
  ${ slm._grc.check()
  .must_be('frequency', 'at least 0', lambda: frequency >= 0)
  .must_be('rate', 'from 1 to 1e9', lambda: 1 <= rate <= 1e9)
  .must_be('gain', 'a number or None', lambda: gain is None or isinstance(gain, (int, float)))
  .requires(lambda: radio == 'hackrf' or not amplifier, 'Only a HackRF has an Amplifier; set it to No.')
  .requires(lambda: radio not in ('hackrf', 'rtlsdr') or not duplex, 'This radio cannot send and receive at once; set Full Duplex to No.')
  .requires(lambda: radio != 'soapy' or virtual or 'driver' in device, 'Name the SoapySDR driver in Device, as in driver=airspy.')
  .must_be('interpolation', '1, 2 or 4', lambda: interpolation in (1, 2, 4))
  .requires(lambda: len(length_tag_key) > 0, 'Give the Length Tag Key of the transmitter.')
  .builds(lambda: not predistort or slm.amplifier.load(predistort))
  .follows_transmitter('interpolation') }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.radio_sink.open_or_exit(
        "${radio}",
        ${frequency},
        ${rate},
        ${device},
        ${virtual},
        gain=${gain or None},
        transmit=${transmit},
        interpolation=${interpolation},
        amplifier=${amplifier},
        antenna=${antenna},
        radio_rate=${radio_rate or None},
        duplex=${duplex},
        length_tag_key=${length_tag_key},
        predistort=${predistort})
    if hasattr(self, "top_layout"):
        self._${id}_win = self.${id}.qwidget()
        ${(gui_hint() % ('self._%s_win' % id)).replace('\n', '\n    ')}
  callbacks:
  - set_frequency(${frequency})
  - set_rate(${rate})
  - set_gain(${gain or None})
  - set_amplifier(${amplifier})
  - set_transmit(${transmit})
  - set_predistort(${predistort})

documentation: |-
  Sends the bursts of an SLM OFDM Transmitter through a radio. It sets the radio's rate, filter and buffers, marks the bursts, and keys the radio only while it transmits.

  Nothing is sent, and bursts wait, unless there is a Frequency, Transmit is on and the radio has taken every setting. Transmit only where you may, and never join two radios by a bare cable.

  In: bursts that each start with a length tag.
  sent: optional; the length of each burst, as it starts to leave.

  Radio: for one that is not listed, choose Other, and name its driver in Device, as in driver=airspy.
  Virtual: a dry run. A simulated radio takes the place of the real one, and reaches the other virtual radios on this computer.
  Frequency: 0 sends nothing.
  Link Rate: the waveform's samples a second, the same at both ends.
  Gain: None starts low, as gr-slm tx does, and puts a slider in a QT GUI window.
  Transmit: give it the ID of a QT GUI Check Box. Off stops at once, so packets in the driver's queue may be lost.
  Interpolation: must equal the transmitter's. 4 suits most radios, and 2 a USRP or a Pluto.
  Amplifier: a HackRF's.
  Predistort: the file of a model of this radio's amplifier, from gr-slm sweep or gr-slm fit. The amplifier then stays linear up to the transmitter's full scale. Use the Gain and Frequency of the measurement, and a Radio Rate of 4 times the Link Rate; the status names any that differs.
  Device: the driver's arguments, such as serial=1234, or a Pluto's address.
  Antenna, Radio Rate: empty and None leave them to the kind of radio.
  Full Duplex: say Yes if an SLM Radio Source uses the same radio.

  A QT GUI window shows the radio's settings, and its underruns or why it does not transmit. A Function Probe on status gives the same text.

  Frequency, Link Rate, Gain, Transmit, Amplifier and Predistort can change while running.

file_format: 1
