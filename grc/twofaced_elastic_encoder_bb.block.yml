id: twofaced_elastic_encoder_bb
label: Elastic Encoder
category: '[Two-Faced]/Elastic Code'
flags: [python]

parameters:
- id: bits
  label: Bits
  dtype: int
  default: 4096
- id: symbols
  label: Symbols
  dtype: int
  default: 8192
- id: p
  label: P(0)
  dtype: real
  default: 0.5
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: ${ 'none' if length_tag else 'part' }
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
- ${ 64 <= bits <= 65536 }
- ${ bits // 4 <= symbols <= 8 * bits }
- ${ 0 < p < 1 }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.elastic_encoder_bb(${bits}, ${symbols}, ${p}, flush=${flush},
    length_tag=${length_tag}, backend='${backend}')

documentation: |-
  Sends frames of unpacked bits at any rate, biased or not. The stream's first item is the
  first of a frame, and a tag leaves as far into its frame as it came.

  Bits, Symbols: a frame's length before and after the code. Bits is from 64 to 65536, and
  Symbols from Bits / 4 to 8 Bits. Unbiased data needs at least 1.1 symbols a bit.

  P(0): about the probability of a 0 in the source bits; 0.5 if they are unbiased. Bits,
  Symbols and P(0) must match at both ends.

  Length tag: the length tag's key on a tagged stream. Each packet starts a frame and is
  filled with zeros to whole frames, and the tag leaves with the new length.

  Flush at end: when a finite stream ends, fill its partial last frame with zeros and send
  it too.

  Backend: Auto takes C++ where it loads. Both give the same output.

file_format: 1
