id: twofaced_mixed_encoder_bb
label: Mixed Encoder
category: '[Two-Faced]/Mixed Code'
flags: [python]

parameters:
- id: p
  label: P(0)
  dtype: real
  default: 0.9
- id: frame_len
  label: Frame length
  dtype: int
  default: 16384
  options: [1024, 4096, 16384, 65536]
- id: profile
  label: Profile
  dtype: string
  default: ''
  options: ['', p75, p80, p85, p90, p95, p98, p99, p995]
  option_labels: [By P(0), p75, p80, p85, p90, p95, p98, p99, p995]
  hide: ${ 'none' if profile else 'part' }
- id: flush
  label: Flush at end
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if flush else 'part' }
- id: backend
  label: Backend
  dtype: enum
  default: auto
  options: [auto, numpy, cpp]
  option_labels: [Auto, numpy, C++]
  hide: part

inputs:
- {label: x, domain: stream, dtype: byte}

outputs:
- {label: v, domain: stream, dtype: byte}

asserts:
- ${ 0.5 < p < 1 }
- ${ frame_len in (1024, 4096, 16384, 65536) }
- ${ profile in ('', 'p75', 'p80', 'p85', 'p90', 'p95', 'p98', 'p99', 'p995') }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.mixed_encoder_bb(${p}, ${frame_len}, profile=${profile}, flush=${flush},
    backend='${backend}')

documentation: |-
  Turns each frame of unpacked biased bits into as many bits, which the Mixed Decoder
  recovers without error about 1 dB from the Shannon limit. A frame with far more ones than
  P(0) says is lost even on a clean channel, so choose P(0) for the densest frames.

  P(0): the probability of a 0 in the source bits, above 0.5. It chooses the profile, unless
  you name one. The profile and the frame length must match at both ends.

  Flush at end: when a finite stream ends, fill its partial last frame with zeros and send
  it too.

  Backend: Auto takes C++ where it loads. Both give the same output.

file_format: 1
