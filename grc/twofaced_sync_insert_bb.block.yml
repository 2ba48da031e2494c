id: twofaced_sync_insert_bb
label: Sync Insert
category: '[Two-Faced]/Two radios'
flags: [python]

parameters:
- {id: frame_len, label: Frame length, dtype: int, default: 16384}
- id: flush
  label: Flush
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- {domain: stream, dtype: byte}

outputs:
- {domain: stream, dtype: byte}

asserts:
- ${ 1 <= frame_len <= 2**20 }

templates:
  imports: from gnuradio import twofaced
  make: twofaced.sync_insert_bb(${frame_len}, flush=${flush})

documentation: |-
  Goes between an encoder and any modulator. It whitens each frame of unpacked bits, and sends
  a sync word of 320 bits before it. Sync Find undoes both.

  Frame length: that of the encoder, or a multiple of it. Give the paper's encoder a frame
  length too, so that a lost frame does not spoil the next.

  Flush: at the end of a finite stream, fill the last frame with zeros, and add 512 bits that
  push it through the modem's filters.

file_format: 1
