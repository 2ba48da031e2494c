id: twofaced_llr_cf
label: Symbols to LLRs
category: '[Two-Faced]/Soft Bits'
flags: [python]

parameters:
- id: bits_per_symbol
  label: Modulation
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: [BPSK, QPSK]
- id: esn0_db
  label: Es/N0 (dB)
  dtype: raw
  default: None
- id: window
  label: Window
  dtype: int
  default: 16384
  hide: part

inputs:
- {label: in, domain: stream, dtype: complex}

outputs:
- {label: llr, domain: stream, dtype: float}

asserts:
- ${ esn0_db is None or -90 <= esn0_db <= 90 }
- ${ 256 <= window <= 2**24 }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.llr_cf(${bits_per_symbol}, ${esn0_db}, ${window})
  callbacks:
  - set_esn0_db(${esn0_db})

documentation: |-
  Turns synchronised symbols of any gain into true LLRs for Gaussian noise. The mappings are
  those of digital.constellation_bpsk and constellation_qpsk, most significant bit first.
  The decoders weigh LLRs against the prior, so their scale matters.

  Es/N0: None estimates it from the symbols.

  Window: about how many past symbols the estimates of gain and noise rest on.

file_format: 1
