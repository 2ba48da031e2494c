id: twofaced_packet_tx
label: Two-Faced Packet TX
category: '[Two-Faced]/Link'
flags: [python]

parameters:
- id: sps
  label: Samples/Symbol
  dtype: int
  default: '4'
- id: code
  label: Code
  dtype: enum
  default: mixed
  options: [mixed, paper, uncoded]
  option_labels: [Mixed, "Paper's", Uncoded]
- id: order
  label: Order
  dtype: int
  default: '4'
  hide: ${ 'none' if code == 'paper' else 'all' }
- id: frame_len
  label: Longest Frame
  dtype: int
  default: '16384'
  options: ['1024', '4096', '16384', '65536']
  hide: part
- id: density
  label: Density
  dtype: real
  default: '0.13'
  hide: ${ 'all' if code == 'uncoded' else 'part' }
- id: fill
  label: When Idle
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Send nothing, Send zeros]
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
  dtype: complex

asserts:
- ${ 2 <= sps <= 256 }
- ${ 1 <= order <= 63 }
- ${ frame_len in (1024, 4096, 16384, 65536) }
- ${ 0.02 <= density <= 0.25 }

templates:
  imports: from gnuradio import twofaced
  make: twofaced.packet_tx(${sps}, code='${code}', order=${order}, frame_len=${frame_len}, density=${density}, fill=${fill}, backend='${backend}')

documentation: |-
  Turns each PDU of 1 byte to 1 MiB into frames of BPSK with root-raised-cosine pulses, ready for a radio. Any bytes go through; those with few ones take the fewest symbols. The samples have an RMS of 0.5 and peaks under 0.85.

  Code: the mixed code carries any data at Es/N0 = 0 dB, and sparse data lower. The paper's code, and none, are there to compare.
  Longest Frame: in payload symbols. A short packet gets a shorter frame, and a long one several.
  Density: the largest share of ones in a frame. A lower one works at a lower SNR, and takes more symbols for dense data.
  When Idle: "Send nothing" tags each burst with tx_sob and tx_eob. Choose "Send zeros" before a Soapy sink, so that the end of a burst never waits in the radio's buffer.

  The message pmt.PMT_EOF ends the stream. Other messages that are no PDU of bytes are dropped, logged, and counted by dropped().

file_format: 1
