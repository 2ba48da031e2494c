id: twofaced_llr_ff
label: Real Symbols to LLRs
category: '[Two-Faced]/Soft Bits'
flags: [python]

parameters:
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
- {label: in, domain: stream, dtype: float}

outputs:
- {label: llr, domain: stream, dtype: float}

asserts:
- ${ esn0_db is None or -90 <= esn0_db <= 90 }
- ${ 256 <= window <= 2**24 }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.llr_ff(${esn0_db}, ${window})
  callbacks:
  - set_esn0_db(${esn0_db})

documentation: |-
  Turns real symbols, positive for 1 and of any gain, into true LLRs for Gaussian noise. The
  decoders weigh LLRs against the prior, so their scale matters.

  Es/N0: None estimates it from the symbols.

  Window: about how many past symbols the estimates of gain and noise rest on.

file_format: 1
