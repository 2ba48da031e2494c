id: twofaced_bernoulli_source_b
label: Bernoulli Source
category: '[Two-Faced]/Experiments'
flags: [python]

parameters:
- id: p
  label: P(0)
  dtype: real
  default: 0.95
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part

outputs:
- {label: x, domain: stream, dtype: byte}

asserts:
- ${ 0 <= p <= 1 }
- ${ 0 <= seed < 2**64 }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.bernoulli_source_b(${p}, ${seed})
  callbacks:
  - set_p(${p})

documentation: |-
  Sends independent, unpacked bits that are 0 with the probability P(0), without end.

  Seed: the same seed gives the same result. Sources and channels of different kinds are
  independent even with one seed.

file_format: 1
