id: twofaced_packet_tx
label: Two-Faced Packet TX
category: '[Two-Faced]/Link'
flags: [python]

parameters:
- id: sps
  label: Samples/Symbol
  dtype: int
  default: '4'
- id: format
  label: Frame Format
  dtype: enum
  default: '1'
  options: ['1', '2']
  option_labels: ["1 (for old receivers)", "2 (recommended)"]
- id: esn0_db
  label: Es/N0 (dB)
  dtype: real
  default: '0'
  hide: ${ 'none' if format == '2' else 'all' }
- id: key_interval
  label: Key Interval
  dtype: int
  default: '60'
  hide: ${ 'part' if format == '2' else 'all' }
- id: key_seconds
  label: Key Time (s)
  dtype: real
  default: '30'
  hide: ${ 'part' if format == '2' else 'all' }
- id: deflate
  label: Deflate
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Where it saves, Never]
  hide: ${ 'part' if format == '2' else 'all' }
- id: code
  label: Code
  dtype: enum
  default: mixed
  options: [mixed, paper, uncoded]
  option_labels: [Mixed, "Paper's", Uncoded]
  hide: ${ 'none' if format == '1' else 'all' }
- id: order
  label: Order
  dtype: int
  default: '4'
  hide: ${ 'none' if format == '1' and code == 'paper' else 'all' }
- id: frame_len
  label: Longest Frame
  dtype: int
  default: '16384'
  options: ['1024', '4096', '16384', '65536']
  hide: ${ 'part' if format == '1' else 'all' }
- id: density
  label: Density
  dtype: real
  default: '0.13'
  hide: ${ 'all' if format == '2' or code == 'uncoded' else 'part' }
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
- ${ format == '1' or -6 <= esn0_db <= 6 }
- ${ key_interval >= 1 }
- ${ key_seconds >= 0 }
- ${ 1 <= order <= 63 }
- ${ frame_len in (1024, 4096, 16384, 65536) }
- ${ 0.02 <= density <= 0.25 }

templates:
  imports: from gnuradio import twofaced
  make: |-
    % if format == '2':
    twofaced.packet_tx(${sps}, esn0_db=${esn0_db}, key_interval=${key_interval}, key_seconds=${key_seconds}, deflate=${deflate}, fill=${fill}, backend='${backend}')
    % else:
    twofaced.packet_tx(${sps}, code='${code}', order=${order}, frame_len=${frame_len}, density=${density}, fill=${fill}, backend='${backend}')
    % endif

documentation: |-
  Turns each PDU of 1 byte to 1 MiB into frames of BPSK with root-raised-cosine pulses, ready for a radio. Any bytes go through. The samples have an RMS of 0.5 and peaks under 0.85.

  Frame Format: choose 2 for a new link. It learns from earlier packets, and takes a quarter of the symbols on telemetry. Format 1 is the default only so that saved flowgraphs keep their meaning. Packet RX takes both.
  Es/N0: the lowest that the link will have, from -6 to +6 dB.
  Key Interval, Key Time: keys are packets that a receiver can decode without the earlier ones. They come every so many packets or seconds, whichever is sooner, so that a late receiver can join. With an interval of 1, every packet is a key.
  Deflate: compress a packet where that costs fewer symbols. Choose "Never" for receivers that log "frames of a newer format".
  Code: the mixed code carries any data at Es/N0 = 0 dB, and sparse data lower. The paper's code, and none, are there to compare.
  Longest Frame: in payload symbols. A short packet gets a shorter frame, and a long one several.
  Density: the largest share of ones in a frame. A lower one works at a lower SNR, and takes more symbols for dense data.
  When Idle: "Send nothing" tags each burst with tx_sob and tx_eob. Choose "Send zeros" before a Soapy sink, so that the end of a burst never waits in the radio's buffer.

  The message pmt.PMT_EOF ends the stream. Other messages that are no PDU of bytes are dropped, logged, and counted by dropped().

file_format: 1
