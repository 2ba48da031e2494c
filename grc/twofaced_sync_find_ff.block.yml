id: twofaced_sync_find_ff
label: Sync Find
category: '[Two-Faced]/Two radios'
flags: [python]

parameters:
- {id: frame_len, label: Frame length, dtype: int, default: 16384}
- id: bits_per_symbol
  label: Modulation
  dtype: int
  default: 1
  options: [1, 2]
  option_labels: [BPSK, QPSK]
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part
- id: calibrate
  label: Calibrate
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [If needed, Always, Never]
  hide: part

inputs:
- {domain: stream, dtype: float}

outputs:
- {domain: stream, dtype: float}

asserts:
- ${ 1 <= frame_len <= 2**20 }
- ${ bits_per_symbol in (1, 2) and frame_len % bits_per_symbol == 0 }

templates:
  imports: from gnuradio import twofaced
  make: twofaced.sync_find_ff(${frame_len}, ${bits_per_symbol}, length_tag=${length_tag}, calibrate=${calibrate})

documentation: |-
  Goes between an LLR block and a decoder. It finds the frames of Sync Insert, turns them the
  right way up and takes off the whitening. It sends whole frames only, and nothing from noise.

  Frame length: that of Sync Insert.

  Modulation: BPSK settles an inversion. QPSK settles all four rotations and their mirror images.

  Calibrate: turns the values into LLRs, by what the sync words show. It is needed for bits of
  0 and 1, for soft bytes, and behind an FM discriminator.

  Length tag: if set, each frame gets this tag, as a tagged stream needs. Each has the tags
  sync_frame, its number, and sync_phase, the modem's error in degrees.

  A Function Probe can poll frames, missed_frames and slips.

file_format: 1
