# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_peak_reducer
label: SLM Peak Reducer
category: '[SLM]/Radios'
flags: [python]

parameters:
- id: evm_db
  label: EVM Budget (dB)
  dtype: real
  default: '-22'
- id: raises
  label: Output Level
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [As the input, Full scale]
- id: full_scale
  label: Full Scale
  dtype: real
  default: '0.95'
  hide: ${ 'none' if raises else 'all' }
- id: bands
  label: Bands
  dtype: raw
  default: '[]'
  hide: ${ 'none' if bands else 'part' }
- id: rate
  label: Sample Rate
  dtype: real
  default: '1'
  hide: ${ 'none' if bands else 'all' }
- id: lookahead
  label: Look-ahead (samples)
  dtype: int
  default: '524288'
- id: length_tag_key
  label: Length Tag Key
  dtype: string
  default: packet_len
  hide: part

inputs:
- domain: stream
  dtype: complex
  vlen: ${ 1 }  # fits_neighbours checks only lengths that are expressions.

outputs:
- domain: stream
  dtype: complex
  vlen: ${ 1 }

asserts:
- >-
  ${ slm._grc.check()
  .must_be('evm_db', 'a number up to -8, such as -22', lambda: evm_db <= -8)
  .must_be('full_scale', 'from 1e-9 to 1e9', lambda: 1e-9 <= full_scale <= 1e9)
  .must_be('rate', 'from 0.001 to 1e15', lambda: 1e-3 <= rate <= 1e15)
  .must_be('lookahead', 'from 4096 to 4194304', lambda: 4096 <= lookahead <= 4194304)
  .builds(lambda: slm.reduce_peaks([], evm_db, bands=bands, rate=rate))
  .fits_neighbours() }

templates:
  imports: from gnuradio import slm
  make: |-
    slm.peak_reducer(
        ${evm_db}, bands=${bands}, rate=${rate}, full_scale=(${full_scale}) if ${raises} else None,
        lookahead=${lookahead}, length_tag_key=${length_tag_key})
  callbacks:
  - set_evm_db(${evm_db})
  - set_full_scale((${full_scale}) if ${raises} else None)

documentation: |-
  Lowers the peaks of any signal, such as DVB-T, DAB, LTE or Wi-Fi, for a receiver that you cannot change. Put it just before the radio's sink.

  EVM Budget: the most error that it may add, against the signal's power. Keep it some dB under the noise that your receiver can bear. On OFDM, -19 leaves peaks of about 5 dB, and -26 of about 6.6 dB.

  Output Level: "Full scale" also raises the signal until its peaks have the amplitude Full Scale, which is what turns lower peaks into more power. No sample passes that amplitude. The gain falls at once for a stronger signal, and rises over about 4 million samples of a weaker one. Each fall is an error beyond the budget, so a signal whose level changes is better raised by a fixed gain.

  Bands: where the error may go. With [], the bands are found from the spectrum. Otherwise give their edges, such as [(-3.8e6, 3.8e6)], and the Sample Rate.

  Look-ahead: the block holds back up to this many samples, which is 57 ms at DVB-T's rate but 16 s at 32 kS/s. Lower it for a slow or interactive stream; 16384 leaves peaks about 0.2 dB higher.

  Length Tag Key: a burst with this tag, or one that ends in tx_eob or in 32 zeros, leaves as soon as it is whole, and keeps the budget by itself. Leave the field empty if the tags do not mark bursts. Whatever is held back also leaves at the end of the stream, and after a pause of a second.

  Every sample and tag keeps its offset. Samples that are NaN or infinite become zero, with a warning. The budget and the level can change while running.

file_format: 1
