id: twofaced_hard_llr_bf
label: Hard Bits to LLRs
category: '[Two-Faced]/Soft Bits'
flags: [python]

parameters:
- id: crossover
  label: Crossover
  dtype: real
  default: 0.01

inputs:
- {label: in, domain: stream, dtype: byte}

outputs:
- {label: llr, domain: stream, dtype: float}

asserts:
- ${ 0 <= crossover <= 0.5 }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.hard_llr_bf(${crossover})
  callbacks:
  - set_crossover(${crossover})

documentation: |-
  Turns unpacked bits into LLRs, and erasures (the value 2) into 0, for the MAP, ML and
  mixed decoders.

  Crossover: the probability that a bit was flipped. Use 0 behind an erasure channel, whose
  bits are sure.

file_format: 1
