id: twofaced_packet_encoder_b
label: Two-Faced Packet Encoder
category: '[Two-Faced]/Link'
flags: [python]

parameters:
- id: esn0_db
  label: Es/N0 (dB)
  dtype: real
  default: '3'
- id: key_interval
  label: Key Interval
  dtype: int
  default: '60'
  hide: part
- id: key_seconds
  label: Key Time (s)
  dtype: real
  default: '30'
  hide: part
- id: deflate
  label: Deflate
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Where it saves, Never]
  hide: part
- id: padding
  label: Padding (bits)
  dtype: int
  default: '128'
- id: fill
  label: When Idle
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Send nothing, Send filler]
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part
- id: backend
  label: Backend
  dtype: enum
  default: auto
  options: [auto, numpy, cpp]
  option_labels: [Auto, NumPy, C++]
  hide: part

inputs:
- domain: message
  id: pdus

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ -6 <= esn0_db <= 6 }
- ${ key_interval >= 1 }
- ${ key_seconds >= 0 }
- ${ 0 <= padding <= 65536 }

templates:
  imports: from gnuradio import twofaced
  make: twofaced.packet_encoder_b(${esn0_db}, key_interval=${key_interval}, key_seconds=${key_seconds}, deflate=${deflate}, padding=${padding}, fill=${fill}, length_tag=${length_tag}, backend='${backend}')

documentation: |-
  Two-Faced Packet TX without its modulator: each PDU of 1 byte to 1 MiB becomes the unpacked bits of format 2 frames, for any modem. Packets that resemble earlier ones take the fewest bits. Put Two-Faced Packet Decoder behind the demodulator.

  Es/N0: the lowest that the link will have, for one of these bits, from -6 to +6 dB. Take off what your modem loses.
  Key Interval, Key Time: keys are packets that a receiver can decode without the earlier ones. They come every so many packets or seconds, whichever is sooner, so that a late receiver can join. With an interval of 1, every packet is a key.
  Deflate: compress a packet where that costs fewer symbols. Choose "Never" for receivers that log "frames of a newer format".
  Padding: pseudo-random bits before and after each burst, for the modem's loops to lock on and its filters to empty.
  When Idle: "Send filler" keeps such bits coming, so that the loops stay locked. A packet waits behind the filler in the buffers, so on a slow link set Maxoutbuf.
  Length Tag: marks each frame, and each stretch of padding or filler, with its length in bits, which is a multiple of 8. A frame above 16,384 bits is marked as several pieces.

  The message pmt.PMT_EOF ends the stream. Other messages that are no PDU of bytes are dropped, logged, and counted by dropped().

file_format: 1
