id: twofaced_pattern_source_b
label: Pattern Source
category: '[Two-Faced]/Two radios'
flags: [python]

parameters:
- {id: p, label: P(0), dtype: real, default: 0.95}
- {id: period, label: Period, dtype: int, default: 16384}
- {id: seed, label: Seed, dtype: int, default: 0, hide: part}

outputs:
- {domain: stream, dtype: byte}

asserts:
- ${ 256 <= period <= 2**20 }
- ${ 15.5 <= period * min(p, 1 - p) }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import twofaced
  make: twofaced.pattern_source_b(${p}, ${period}, ${seed})

documentation: |-
  Repeats a pattern of unpacked bits, of which a share P(0) are zeros. A Pattern Meter with the
  same three values counts its errors on another machine.

  Period: the bits in the pattern. It needs at least 16 ones. With the code's frame length, a
  lost frame is not even a slip.

file_format: 1
