id: twofaced_mixed_decoder_fb
label: Mixed Decoder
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
- ${ 0.5 < p < 1 }
- ${ frame_len in (1024, 4096, 16384, 65536) }
- ${ profile in ('', 'p75', 'p80', 'p85', 'p90', 'p95', 'p98', 'p99', 'p995') }
- ${ 1 <= max_iterations <= 10000 }
- ${ 1 <= threads <= 256 }
- ${ prior is None or (prior == 'estimate' if isinstance(prior, str) else len(prior) == frame_len if hasattr(prior, '__len__') else 0 <= prior <= 1) }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.mixed_decoder_fb(${p}, ${frame_len}, profile=${profile}, prior=${prior},
    max_iterations=${max_iterations}, threads=${threads}, flush=${flush}, backend='${backend}')
  callbacks:
  - set_prior(${prior})

documentation: |-
  Recovers the Mixed Encoder's input. Input is true LLRs, positive for 1, from Symbols to
  LLRs or Hard Bits to LLRs. Its first item must be the first of a frame: drop a modem's
  delay with Skip Head.

  The first bit of each frame has the tags mixed_ok and mixed_iterations. A failed frame
  holds the decoder's best guess.

  P(0): the probability of a 0 in the source bits, above 0.5. It chooses the profile, unless
  you name one. The profile and the frame length must match at both ends.

  Prior: None for P(0), another probability of a 0, one for each position in a frame, or
  "estimate" to estimate it in each frame. It can change while running; P(0) cannot.

  Max iterations: when to give up on a frame.

  Threads: how many frames to decode at once.

  Flush at end: when a finite stream ends, fill its partial last frame with zeros and send
  it too.

  Backend: Auto takes C++ where it loads. Both give the same output.

file_format: 1
