id: twofaced_erasure_channel_bb
label: Erasure Channel
category: '[Two-Faced]/Experiments'
flags: [python]

parameters:
- id: erasure
  label: Erasure probability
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
- ${ 0 <= erasure <= 1 }
- ${ 0 <= seed < 2**64 }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.erasure_channel_bb(${erasure}, ${seed})
  callbacks:
  - set_erasure(${erasure})

documentation: |-
  Replaces each unpacked bit by an erasure (the value 2) with the given probability.

  Seed: the same seed gives the same result. Sources and channels of different kinds are
  independent even with one seed.

file_format: 1
