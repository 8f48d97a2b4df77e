# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_ip_link
label: SLM IP Link
category: '[SLM]/Packet Link'
flags: [python, throttle]

parameters:
- id: wave
  label: Waveform
  dtype: raw
  default: slm.waveform()
- id: rate
  label: Link Rate
  dtype: real
  default: 2e6
- id: interface
  label: Interface
  dtype: string
  default: '""'
- id: address
  label: Address
  dtype: string
  default: '""'
  hide: ${ 'none' if interface or address else 'all' }
- id: link_id
  label: Link ID
  dtype: int
  default: '0'
  hide: ${ 'none' if link_id else 'part' }
- id: transmit
  label: Transmit
  dtype: bool
  default: 'True'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: pdus
- domain: message
  id: packets
  optional: true
  hide: ${ bool(interface) }

outputs:
- domain: message
  id: pdus
- domain: message
  id: packets
  optional: true
  hide: ${ bool(interface) }

asserts:
- >-
  ${ slm._grc.check()
  .names_block('wave', slm.waveform)
  .must_be('rate', 'from 1e3 to 1e9', lambda: 1e3 <= rate <= 1e9)
  .must_be('interface', 'empty or a short name such as slm0', lambda: not interface or slm.net.interface.checked_name(interface))
  .must_be('address', 'empty or an IPv4 address and prefix such as 10.77.0.1/24', lambda: not address or slm.net.interface.checked_address(address))
  .must_be('link_id', 'from 0 to 65535', lambda: 0 <= link_id <= 65535)
  .requires(lambda: interface or not address, 'An Address is for an interface; give Interface a name such as slm0, or empty Address.') }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.ip_link.open_or_exit(
        ${wave}, ${rate}, ${interface}, ${address}, link_id=${link_id}, transmit=${transmit})
    if hasattr(self, "top_layout"):
        self._${id}_win = self.${id}.qwidget()
        ${(gui_hint() % ('self._%s_win' % id)).replace('\n', '\n    ')}
  callbacks:
  - set_rate(${rate})
  - set_transmit(${transmit})

documentation: |-
  One end of a two-way link, as gr-slm net is. It sends again what is lost, delivers packets in order, and picks the modulation and code by itself. Anyone in range can read the link and send on it.

  pdus: connect the output to an SLM OFDM Transmitter, and the input to the SLM OFDM Receiver that hears the peer. The transmitter's own Modulation, FEC and EVM Budget are not used. Leave its Back-off at None, and keep its Gap at 100 or less.
  packets: with no Interface, the link carries the PDUs of these two ports, of up to 8150 bytes each.

  Waveform, Link Rate: those of the transmitter and the radio. The block works out each burst's time on the air from them, and so sets the pace of a simulation too.
  Interface: the name of a network interface to make, such as slm0. That needs root, or an interface that root has made for you; if you lack the right, the program says how to get it.
  Address: this end's, such as 10.77.0.1/24. Leave it empty to set up the interface yourself.
  Link ID: the same at both ends. It keeps links on the same frequencies apart.
  Transmit: if the SLM Radio Sink can be switched off, switch this with it, so that no stale bursts wait there.

  A QT GUI window shows the mode, the SNR at the peer, the loss and a plot of the throughput, or why the link is down.

file_format: 1
