id: twofaced_packet_decoder_f
label: Two-Faced Packet Decoder
category: '[Two-Faced]/Link'
flags: [python]

parameters:
- id: bits_per_symbol
  label: Modulation
  dtype: int
  default: 1
  options: [1, 2]
  option_labels: [BPSK or FSK, QPSK]
- id: learn
  label: Learn Prior
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: backend
  label: Backend
  dtype: enum
  default: auto
  options: [auto, numpy, cpp]
  option_labels: [Auto, NumPy, C++]
  hide: part

inputs:
- domain: stream
  dtype: float

outputs:
- domain: message
  id: pdus
  optional: true

templates:
  imports: from gnuradio import twofaced
  make: twofaced.packet_decoder_f(learn=${learn}, bits_per_symbol=${bits_per_symbol}, backend='${backend}')

documentation: |-
  Finds the frames of Two-Faced Packet Encoder in a demodulator's soft bits, and publishes the packets that pass their CRC, with snr_db and sequence as metadata. Later packets may unlock one that failed. That one comes out of order, with late in its metadata.

  The input has one value for each bit, which is larger for a 1. It may start anywhere, be inverted, and have any scale and offset: LLRs, bits of 0 and 1, soft bytes and an FM discriminator's output all do.

  Modulation: QPSK settles all four locks of the carrier loop and their mirror images.
  Learn Prior: predict each packet from those that arrived. Leave it on, unless the encoder's Key Interval is 1.

  statistics() returns the counts of good and bad frames, and the mean SNR.

file_format: 1
