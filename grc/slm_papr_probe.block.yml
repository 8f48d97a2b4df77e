# SPDX-License-Identifier: GPL-3.0-or-later
id: slm_papr_probe
label: SLM PAPR Probe
category: '[SLM]/Measuring'
flags: [python]

parameters:
- id: domain
  label: Input
  dtype: enum
  options: [frequency, time, samples]
  option_labels: [Carriers, Symbol in time, Any samples]
- id: vlen
  label: Vector Length
  dtype: int
  default: '64'
- id: oversample
  label: Oversampling
  dtype: int
  default: '4'
  options: ['1', '2', '4', '8']
  hide: ${ 'all' if domain == 'samples' else 'none' }
- id: shifted
  label: Input Is Shifted
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if domain == 'frequency' else 'all' }

inputs:
- domain: stream
  dtype: complex
  vlen: ${ vlen }

outputs:
- label: dB
  domain: stream
  dtype: float
  optional: true

asserts:
- >-
  ${ slm._grc.check()
  .must_be('vlen', 'from 2 to 262144', lambda: 2 <= vlen <= 262144)
  .must_be('oversample', '1, 2, 4 or 8', lambda: oversample in (1, 2, 4, 8))
  .fits_neighbours('set Vector Length to that length') }

templates:
  imports: from gnuradio import slm
  make: slm.papr_probe(${vlen}, "${domain}", ${oversample}, ${shifted})

documentation: |-
  Measures the peak-to-average power ratio of each vector, against that vector's own mean power.

  Input:
    Carriers: an OFDM symbol before the IFFT.
    Symbol in time: an OFDM symbol after the IFFT, without its prefix.
    Any samples: a stretch of a signal, measured as sampled.
  The first two are interpolated Oversampling times, to find the peaks between the samples.

  Out (optional): the PAPR in dB; 0 for silence, NaN for a vector that is not finite. Neither kind of vector counts in the statistics.

  A Function Probe can call:
    level: the latest PAPR.
    count: the number of vectors measured.
    exceeded_db, with a probability such as 1e-3: the PAPR that this share of the vectors exceeds. It is NaN until ten vectors lie above that PAPR.

file_format: 1
