id: twofaced_uncoded_slicer_fb
label: Uncoded Slicer
category: '[Two-Faced]/Soft Bits'
flags: [python]

parameters:
- id: p
  label: P(0)
  dtype: real
  default: 0.95

inputs:
- {label: llr, domain: stream, dtype: float}

outputs:
- {label: x, domain: stream, dtype: byte}

asserts:
- ${ 0 <= p <= 1 }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.uncoded_slicer_fb(${p})
  callbacks:
  - set_p(${p})

documentation: |-
  The fair baseline for any of the decoders: the likeliest value of a bit that was sent
  uncoded, from its LLR and the same prior.

  P(0): the probability of a 0 in the source bits.

file_format: 1
