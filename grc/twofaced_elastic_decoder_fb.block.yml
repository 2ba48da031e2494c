id: twofaced_elastic_decoder_fb
label: Elastic Decoder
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
- id: prior
  label: Prior
  dtype: raw
  default: None
  hide: ${ 'part' if prior is None else 'none' }
- id: max_iterations
  label: Max iterations
  dtype: int
  default: 100
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: 1
  hide: ${ 'part' if threads == 1 else 'none' }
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
- {label: llr, domain: stream, dtype: float}

outputs:
- {label: x, domain: stream, dtype: byte}

asserts:
- ${ 64 <= bits <= 65536 }
- ${ bits // 4 <= symbols <= 8 * bits }
- ${ 0 < p < 1 }
- ${ 1 <= max_iterations <= 10000 }
- ${ 1 <= threads <= 256 }
- ${ prior is None or (prior == 'estimate' if isinstance(prior, str) else len(prior) == bits if hasattr(prior, '__len__') else 0 <= prior <= 1) }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.elastic_decoder_fb(${bits}, ${symbols}, ${p}, prior=${prior},
    max_iterations=${max_iterations}, threads=${threads}, flush=${flush},
    length_tag=${length_tag}, backend='${backend}')
  callbacks:
  - set_prior(${prior})

documentation: |-
  Recovers the Elastic Encoder's input. Input is true LLRs, positive for 1, from Symbols to
  LLRs or Hard Bits to LLRs. Its first item must be the first of a frame: drop a modem's
  delay with Skip Head.

  The first bit of each frame has the tags elastic_ok and elastic_iterations. A failed
  frame holds the decoder's best guess.

  Bits, Symbols: a frame's length before and after the code. Bits is from 64 to 65536, and
  Symbols from Bits / 4 to 8 Bits. Unbiased data needs at least 1.1 symbols a bit.

  P(0): about the probability of a 0 in the source bits; 0.5 if they are unbiased. Bits,
  Symbols and P(0) must match at both ends.

  Prior: None for P(0), another probability of a 0, one for each position in a frame, or
  "estimate" to estimate it in each frame. It can change while running; P(0) cannot.

  Max iterations: when to give up on a frame.

  Threads: how many frames to decode at once.

  Length tag: the length tag's key on a tagged stream. Each packet starts a frame and is
  filled with zeros to whole frames, and the tag leaves with the new length.

  Flush at end: when a finite stream ends, fill its partial last frame with zeros and send
  it too.

  Backend: Auto takes C++ where it loads. Both give the same output.

file_format: 1
