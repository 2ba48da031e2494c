id: twofaced_ber_meter_b
label: BER Meter
category: '[Two-Faced]/Experiments'
flags: [python]

parameters:
- id: title
  label: Label
  dtype: string
  default: BER
- id: max_delay
  label: Largest delay
  dtype: int
  default: 16384
  hide: part
- id: delay
  label: Known delay
  dtype: raw
  default: None
  hide: ${ 'part' if delay is None else 'none' }
- id: frame_len
  label: Frame length
  dtype: int
  default: 1024
  hide: part
- id: skip
  label: Skip
  dtype: int
  default: 0
  hide: ${ 'none' if skip else 'part' }

inputs:
- {label: sent, domain: stream, dtype: byte}
- {label: received, domain: stream, dtype: byte}

asserts:
- ${ 0 <= max_delay <= 2**20 }
- ${ delay is None or 0 <= delay <= 2**20 }
- ${ frame_len >= 1 }
- ${ skip >= 0 }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.ber_meter_b(${max_delay}, ${frame_len}, skip=${skip}, delay=${delay}, label=${title})

documentation: |-
  Counts the bit and frame errors between two streams of unpacked bits, and finds their
  delay itself, also if the receiver started late. It locks again after a slip, and counts
  an outage. For a live display, poll its recent_ber with a Function Probe.

  Label: the counts are printed under this name when the flowgraph stops. Leave it empty for
  silence.

  Known delay: None to search up to the largest delay, either way. A number is kept for good,
  so a slip then shows as errors. A constant stream shows no delay, and
  gets no score without one.

  Frame length: a run of this many bits is a frame error if any is wrong.

  Skip: bits to leave out at the start, while a receiver's loops settle.

file_format: 1
