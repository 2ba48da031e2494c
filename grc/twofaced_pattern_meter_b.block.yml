id: twofaced_pattern_meter_b
label: Pattern Meter
category: '[Two-Faced]/Two radios'
flags: [python]

parameters:
- {id: title, label: Label, dtype: string, default: BER}
- {id: p, label: P(0), dtype: real, default: 0.95}
- {id: period, label: Period, dtype: int, default: 16384}
- {id: seed, label: Seed, dtype: int, default: 0, hide: part}
- {id: frame_len, label: Frame length, dtype: int, default: 1024, hide: part}
- {id: skip, label: Skip, dtype: int, default: 0, hide: part}

inputs:
- {domain: stream, dtype: byte}

asserts:
- ${ 256 <= period <= 2**20 }
- ${ 15.5 <= period * min(p, 1 - p) }
- ${ seed >= 0 }
- ${ frame_len >= 1 }
- ${ skip >= 0 }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.pattern_meter_b(${p}, ${period}, ${seed}, frame_len=${frame_len}, skip=${skip},
    label=${title})

documentation: |-
  Counts the bit and frame errors in what a Pattern Source has sent, with no wire from it. Give
  both the same P(0), period and seed. It may start anywhere, and locks again after a slip. For
  a live display, poll its ber or recent_ber with a Function Probe.

  Label: the counts are printed under this name when the flowgraph stops. Leave it empty for
  silence.

  Frame length: a run of this many bits is a frame error if any is wrong.

  Skip: bits to leave out at the start, while a receiver's loops settle.

file_format: 1
