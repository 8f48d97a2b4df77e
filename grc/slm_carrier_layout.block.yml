# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_slm_carrier_layout
label: SLM Carrier Layout
category: '[SLM]/Stock OFDM Chain'
flags: [show_id, python]

parameters:
- id: kind
  label: Kind
  dtype: enum
  options: [ieee80211a, stock_examples, default, own]
  option_labels: [802.11a, GNU Radio's examples, Default for the size, Own]
- id: fft_len
  label: FFT Length
  dtype: int
  default: '64'
  hide: ${ 'all' if kind in ('ieee80211a', 'stock_examples') else 'none' }
- id: data
  label: Data Carriers
  dtype: raw
  default: '[k for k in range(-26, 27) if abs(k) not in (0, 7, 21)]'
  hide: ${ 'none' if kind == 'own' else 'all' }
- id: pilots
  label: Pilot Carriers
  dtype: raw
  default: (-21, -7, 7, 21)
  hide: ${ 'none' if kind == 'own' else 'all' }
- id: pilot_symbols
  label: Pilot Symbols
  dtype: raw
  default: (1, 1, 1, -1)
  hide: ${ 'none' if kind == 'own' else 'all' }
- id: reserve
  label: Reserve Carriers
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: book
  label: For Codebook
  dtype: raw
  default: slm.codebook(64, 8)
  hide: ${ 'none' if reserve == 'True' else 'all' }
- id: count
  label: Count
  dtype: int
  default: '4'
  hide: ${ 'none' if reserve == 'True' else 'all' }

asserts:
- >-
  ${ slm._grc.check()
  .names_block('book', slm.codebook, used=reserve == 'True')
  .builds() }

value: >-
  ${ slm._grc.attempt(lambda f:
  (lambda layout: layout.reserve(f.book, f.count) if f.reserve == 'True' else layout)(
  slm.carrier_layout(f.fft_len, f.data, f.pilots, f.pilot_symbols) if f.kind == 'own'
  else slm.carrier_layout.stock_examples() if f.kind == 'stock_examples'
  else slm.carrier_layout.default(f.fft_len if f.kind == 'default' else 64)),
  locals()) }

templates:
  imports: from gnuradio import slm
  var_make: |-
    <% reserving = f'.reserve({book}, {count})' if reserve == 'True' else '' %>\
    % if kind == 'own':
    self.${id} = ${id} = slm.carrier_layout(${fft_len}, ${data}, ${pilots}, ${pilot_symbols or None})${reserving}
    % elif kind == 'default':
    self.${id} = ${id} = slm.carrier_layout.default(${fft_len})${reserving}
    % else:
    self.${id} = ${id} = slm.carrier_layout.${kind}()${reserving}
    % endif

documentation: |-
  Which carriers hold data, pilots and side information. Give the same layout to both ends.

  Kind:
    802.11a: 48 data carriers and 4 pilots at an FFT Length of 64. The pilots' signs repeat every 127 symbols, as in the stock OFDM Transmitter with no pilots given.
    GNU Radio's examples: the same carriers with the fixed pilots (1, 1, 1, -1) of tx_ofdm.grc and rx_ofdm.grc.
    Default for the size: fills the same share of the band as 802.11a at any FFT Length, with every 13th carrier a pilot.
    Own: carrier 0 is the centre of the band, and those below it have negative numbers. Every symbol uses the same carriers. Pilot Symbols has one value per pilot, or several such rows, which successive symbols use in turn. The values from the stock OFDM blocks can be pasted as they are.

  Reserve Carriers sets aside as many data carriers as Count says, to carry known values. It picks those that best tell the codebook's candidates apart. The receiver then needs no knowledge of the payload.

  For a layout with the ID `layout`, fill in the stock OFDM blocks with:
    Occupied Carriers: layout.stock_occupied_carriers
    Pilot Carriers: layout.stock_pilot_carriers
    Pilot Symbols: layout.stock_pilot_symbols

file_format: 1
