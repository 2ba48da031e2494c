id: twofaced_bsc_bb
label: Binary Symmetric Channel
category: '[Two-Faced]/Experiments'
flags: [python]

parameters:
- id: crossover
  label: Crossover
  dtype: real
  default: 0.01
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part

inputs:
- {label: in, domain: stream, dtype: byte}

outputs:
- {label: out, domain: stream, dtype: byte}

asserts:
- ${ 0 <= crossover <= 1 }
- ${ 0 <= seed < 2**64 }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.bsc_bb(${crossover}, ${seed})
  callbacks:
  - set_crossover(${crossover})

documentation: |-
  Flips each unpacked bit with the probability Crossover. Erasures (the value 2) pass.

  Seed: the same seed gives the same result. Sources and channels of different kinds are
  independent even with one seed.

file_format: 1
