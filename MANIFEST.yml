# gr_modtool writes this form, but CGRAN reads MANIFEST.md. A test keeps the two alike.
file_format: 1
title: gr-slm
version: 0.1.0
brief: Low-PAPR OFDM for GNU Radio, by Class III selected mapping
tags:
  - ofdm
  - papr
  - selected mapping
  - packet radio
author:
  - The gr-slm authors
copyright_owner:
  - The gr-slm authors
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
dependencies:
  - gnuradio (>= 3.10.5)
  - highway (>= 1.0)
  - fftw
  - isa-l
description: |-
  Selected mapping and peak cancellation lower the peaks of OFDM, and LDPC codes the SNR that it
  needs, so the same radio reaches further. gr-slm has a packet link in two blocks, blocks that drop
  into a stock OFDM flowgraph, and flowgraphs and commands for USRP, HackRF and RTL-SDR.
