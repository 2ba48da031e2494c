id: twofaced_erasure_slicer_fb
label: Erasure Slicer
category: '[Two-Faced]/Soft Bits'
flags: [python]

parameters:
- id: threshold
  label: Threshold
  dtype: real
  default: 0.5

inputs:
- {label: in, domain: stream, dtype: float}

outputs:
- {label: out, domain: stream, dtype: byte}

asserts:
- ${ 0 <= threshold <= 1e38 }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.erasure_slicer_fb(${threshold})
  callbacks:
  - set_threshold(${threshold})

documentation: |-
  Gives 1 for a symbol or LLR above the threshold, 0 for one below minus the threshold, and
  an erasure (the value 2) for the weak ones between and for NaN.

file_format: 1
