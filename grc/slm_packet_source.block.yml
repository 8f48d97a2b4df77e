# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_packet_source
label: SLM Packet Source
category: '[SLM]/Packet Link'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: '""'
- id: count
  label: Count (0 = Endless)
  dtype: int
  default: '0'
- id: packet_size
  label: Packet Size (Bytes)
  dtype: int
  default: '1024'
- id: repair
  label: Repair (%)
  dtype: int
  default: '0'
  hide: ${ 'none' if path or repair else 'all' }
- id: alternate
  label: A/B Test
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if path and not alternate else 'none' }
- id: plain_backoff_db
  label: Plain Back-off (dB)
  dtype: raw
  default: None
  hide: ${ 'none' if alternate or plain_backoff_db is not None else 'all' }

inputs:
- domain: message
  id: sent
  optional: true

outputs:
- domain: message
  id: pdus

asserts:
- >-
  ${ slm._grc.check()
  .must_be('count', 'from 0 to 2**31 - 1', lambda: 0 <= count <= 2**31 - 1)
  .must_be('packet_size', 'from 64 to 8192', lambda: 64 <= packet_size <= 8192)
  .must_be('repair', 'from 0 to 1000', lambda: 0 <= repair <= 1000)
  .must_be('plain_backoff_db', 'None or from 0 to 120', lambda: plain_backoff_db is None or 0 <= plain_backoff_db <= 120)
  .requires(lambda: not (path and alternate),
  'An A/B Test sends the test pattern; empty the File field, or set A/B Test to No.')
  .requires(lambda: path or not repair,
  'Repair is for a file; choose a File, or set Repair to 0.')
  .requires(lambda: plain_backoff_db is None or alternate,
  'Plain Back-off is only for an A/B Test; set it to None, or set A/B Test to Yes.') }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.packet_source(
        ${path},
        count=${count},
        packet_size=${packet_size},
        alternate=${alternate},
        plain_backoff_db=${plain_backoff_db},
        repair=${repair})

documentation: |-
  Sends a file, or the test pattern, in packets that an SLM Packet Sink or gr-slm rx understands.

  pdus: the packets. They come as fast as the SLM OFDM Transmitter sends them. Several sources may share one transmitter.
  sent: optional. With a transmitter of another kind, the source sends 16 packets at the start, and one more for each message here. If you connect an SLM Radio Feed here, a Function Probe on sent counts the packets that have reached the radio.

  File: at most 1 GiB, copied to the temporary folder when the flowgraph is built. Empty sends the test pattern.
  Count: how often to send the file, or how many packets of the pattern.
  Repair: how many repair packets follow the file, in percent of its pieces. The Packet Sink rebuilds lost pieces from them; 50 makes up for the loss of a quarter of the packets. Each pass after the first then has only new repair packets.
  A/B Test: the pattern's packets use plain OFDM and SLM in turn, whatever the transmitter is set to.
  Plain Back-off: how far the mean power of an A/B Test's plain packets lies below full scale. None keeps them from ever clipping, which flatters SLM. At 6.5 they clip, and leak about -35 dB into the next channel.

file_format: 1
