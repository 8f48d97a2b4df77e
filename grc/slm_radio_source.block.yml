# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_radio_source
label: SLM Radio Source
category: '[SLM]/Radios'
flags: [python, throttle]

parameters:
- id: radio
  label: Radio
  dtype: enum
  default: usrp
  options: [usrp, hackrf, rtlsdr, bladerf, lime, pluto, soapy]
  option_labels: [USRP, HackRF, RTL-SDR, bladeRF, LimeSDR, Pluto, Other (SoapySDR)]
- id: virtual
  label: Virtual
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 915e6
- id: rate
  label: Link Rate
  dtype: real
  default: 2e6
- id: gain
  label: Gain (dB)
  dtype: raw
  default: None
  hide: ${ 'none' if gain is not None else 'part' }
- id: amplifier
  label: Amplifier
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if radio == 'hackrf' or amplifier else 'all' }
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
- id: offset
  label: Offset (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if offset is not None else 'part' }
- id: duplex
  label: Full Duplex
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if duplex else 'part' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

outputs:
- domain: stream
  dtype: complex

asserts:
- >-
  ${ slm._grc.check()
  .must_be('frequency', 'at least 0', lambda: frequency >= 0)
  .must_be('rate', 'from 1 to 1e9', lambda: 1 <= rate <= 1e9)
  .must_be('gain', 'a number or None', lambda: gain is None or isinstance(gain, (int, float)))
  .requires(lambda: radio == 'hackrf' or not amplifier, 'Only a HackRF has an Amplifier; set it to No.')
  .requires(lambda: radio not in ('hackrf', 'rtlsdr') or not duplex, 'This radio cannot send and receive at once; set Full Duplex to No.')
  .requires(lambda: radio != 'soapy' or virtual or 'driver' in device, 'Name the SoapySDR driver in Device, as in driver=airspy.') }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.radio_source.open_or_exit(
        "${radio}",
        ${frequency},
        ${rate},
        ${device},
        ${virtual},
        gain=${gain or None},
        amplifier=${amplifier},
        antenna=${antenna},
        radio_rate=${radio_rate or None},
        offset=${offset or None},
        duplex=${duplex})
    if hasattr(self, "top_layout"):
        self._${id}_win = self.${id}.qwidget()
        ${(gui_hint() % ('self._%s_win' % id)).replace('\n', '\n    ')}
  callbacks:
  - set_frequency(${frequency})
  - set_rate(${rate})
  - set_gain(${gain or None})
  - set_amplifier(${amplifier})

documentation: |-
  Gives the signal at a frequency, centred and at the link's rate, for an SLM OFDM Receiver. It sets the radio's rate, filter and buffers, and keeps the radio's DC spike out.

  Radio: for one that is not listed, choose Other, and name its driver in Device, as in driver=airspy.
  Virtual: a dry run. A simulated radio takes the place of the real one, and reaches the other virtual radios on this computer.
  Frequency: the signal's centre.
  Link Rate: the waveform's samples a second, the same at both ends.
  Gain: None starts at a medium gain, as gr-slm rx does, and puts a slider in a QT GUI window. Aim for a peak between -20 and -6 dBFS.
  Amplifier: a HackRF's.
  Device: the driver's arguments, such as serial=1234, or a Pluto's address.
  Antenna, Radio Rate: empty and None leave them to the kind of radio.
  Offset: how far the signal lies above the radio's oscillator. None chooses it.
  Full Duplex: say Yes if an SLM Radio Sink uses the same radio.

  A QT GUI window shows the radio's settings, its peak level and its overflows. A Function Probe on status gives the same text.

  Frequency, Link Rate, Gain and Amplifier can change while running.

file_format: 1
