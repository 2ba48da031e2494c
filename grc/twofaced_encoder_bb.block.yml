id: twofaced_encoder_bb
label: Two-Faced Encoder
category: '[Two-Faced]/Two-Faced Code'
flags: [python]

parameters:
- id: order
  label: Order
  dtype: int
  default: 4
- id: word
  label: Start word
  dtype: raw
  default: None
  hide: ${ 'part' if word is None else 'none' }
- id: frame_len
  label: Frame length
  dtype: int
  default: 0
  hide: ${ 'none' if frame_len else 'part' }
- id: reset_tag
  label: Reset tag
  dtype: string
  default: ''
  hide: ${ 'none' if reset_tag else 'part' }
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
- ${ 1 <= order <= 65536 }
- ${ word is None or (len(word) == order and set(word) <= {0, 1}) }
- ${ 0 <= frame_len <= 2**24 }
- ${ not (frame_len and length_tag) }

templates:
  imports: from gnuradio import twofaced
  make: >-
    twofaced.encoder_bb(${order}, ${word}, frame_len=${frame_len}, reset_tag=${reset_tag},
    flush=${flush}, backend='${backend}',
    length_tag=${length_tag})

documentation: |-
  Turns biased, unpacked bits x into two-faced bits v, one for one and with no delay: each v
  is its x XOR the last Order bits of v.

  Order: the memory l of the code. It and the start word must match at both ends.

  Start word: None for zeros, a list of Order bits, or twofaced.random_word(order, seed).

  Frame length: 0 for a continuous stream. Otherwise each frame starts from the start word,
  and there is no delay.

  Reset tag: the key of a tag that starts a new word, and frame, at its item.

  Length tag: the length tag's key on a tagged stream, in place of a frame length. Each packet
  starts from the start word, and there is no delay.

  Flush at end: when a finite stream ends, also send the items still held back, or the
  partial last frame.

  Backend: Auto takes C++ where it loads. Both give the same output.

file_format: 1
