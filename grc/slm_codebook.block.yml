# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_slm_codebook
label: SLM Codebook
category: '[SLM]/Stock OFDM Chain'
flags: [show_id, python]

parameters:
- id: kind
  label: Kind
  dtype: enum
  options: [deterministic, extended, random, conventional, table, file]
  option_labels: [Deterministic, Extended, Random Class III, Conventional, Own table, File]
- id: fft_len
  label: FFT Length
  dtype: int
  default: '64'
  hide: ${ 'all' if kind == 'file' else 'none' }
- id: candidates
  label: Candidates
  dtype: int
  default: '8'
  hide: ${ 'all' if kind in ('table', 'file') else 'none' }
- id: layout
  label: For Layout
  dtype: raw
  default: None
  hide: ${ 'part' if kind == 'extended' else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: ${ 'none' if kind in ('random', 'conventional') else 'all' }
- id: shifts
  label: Shifts
  dtype: raw
  default: '[[0, 0, 0, 0], [0, 1, 2, 3]]'
  hide: ${ 'none' if kind == 'table' else 'all' }
- id: rotations
  label: Rotations
  dtype: raw
  default: None
  hide: ${ 'none' if kind == 'table' else 'all' }
- id: path
  label: File
  dtype: file_open
  hide: ${ 'none' if kind == 'file' else 'all' }

asserts:
- >-
  ${ slm._grc.check()
  .names_block('layout', slm.carrier_layout, optional=True, used=kind == 'extended')
  .requires(lambda: kind != 'file' or path,
  'File is empty; choose a file that "gr-slm codebook --save" has written.')
  .builds() }

value: >-
  ${ slm._grc.attempt(lambda f:
  slm.codebook.load(f.path) if f.kind == 'file'
  else slm.codebook.from_table(f.fft_len, f.shifts, f.rotations) if f.kind == 'table'
  else slm.codebook(f.fft_len, f.candidates, f.kind, layout=f.layout) if f.kind == 'extended'
  else slm.codebook(f.fft_len, f.candidates) if f.kind == 'deterministic'
  else slm.codebook(f.fft_len, f.candidates, f.kind, seed=f.seed),
  locals()) }

# GRC orders variables by the bare words in var_make. A keyword `layout=` would tie this one to any
# variable of that name, which often reserves carriers for it in turn.
templates:
  imports: from gnuradio import slm
  var_make: |-
    % if kind == 'file':
    self.${id} = ${id} = slm.codebook.load(${path})
    % elif kind == 'table':
    self.${id} = ${id} = slm.codebook.from_table(${fft_len}, ${shifts}, ${rotations or None})
    % elif kind == 'extended':
    self.${id} = ${id} = slm.codebook(${fft_len}, ${candidates}, "extended", **{"layout": ${layout or None}})
    % elif kind == 'deterministic':
    self.${id} = ${id} = slm.codebook(${fft_len}, ${candidates})
    % else:
    self.${id} = ${id} = slm.codebook(${fft_len}, ${candidates}, "${kind}", seed=${seed})
    % endif

documentation: |-
  The candidates among which the transmitter selects. Give the same codebook to both ends. More candidates give lower peaks and cost more time.

  Kind:
    Deterministic: the paper's shifts, which are (0, u, 2u, 3u) for candidate u. If the FFT Length is a power of two, there are up to an eighth as many candidates: 8 at 64, and 32 at 256.
    Extended: the deterministic candidates, followed by more of Class III, up to 1024 in all. They are chosen so that a receiver can tell them apart on the SLM Carrier Layout named in For Layout; None means the default layout for the FFT Length. Name a layout that does not itself reserve carriers for this codebook.
    Random Class III: random shifts and rotations. The same Seed gives the same ones.
    Conventional: each carrier is turned by a random multiple of 90 degrees, set by Seed. It costs one IFFT per candidate, and on QAM it needs reserved carriers.
    Own table: Shifts has a row of four whole numbers for each candidate, each less than a quarter of the FFT Length. Rotations has rows of four values from 1, 1j, -1 and -1j; None makes them all 1.
    File: as written by `gr-slm codebook --save`. A relative path starts at the working directory.

  FFT Length: a multiple of 4, from 16 to 32768.

file_format: 1
