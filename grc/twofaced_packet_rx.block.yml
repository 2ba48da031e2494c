id: twofaced_packet_rx
label: Two-Faced Packet RX
category: '[Two-Faced]/Link'
flags: [python]

parameters:
- id: sps
  label: Samples/Symbol
  dtype: real
  default: '4'
- id: offset
  label: Offset (symbol rates)
  dtype: real
  default: '0'
  hide: ${ 'none' if offset else 'part' }
- id: max_offset
  label: Search (symbol rates)
  dtype: real
  default: '0.02'
- id: decoder
  label: Paper's Code Decoder
  dtype: enum
  default: map
  options: [map, ml, bsc, erasure]
  option_labels: [MAP, Maximum likelihood, "Paper's, for the BSC", "Paper's, for erasures"]
  hide: ${ 'part' if decoder == 'map' else 'none' }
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
  dtype: complex

outputs:
- domain: message
  id: pdus
  optional: true

asserts:
- ${ 2 <= sps <= 256 }
- ${ abs(offset) <= sps / 2 }
- ${ 0 <= max_offset <= 0.1 }

templates:
  imports: from gnuradio import twofaced
  make: twofaced.packet_rx(${sps}, offset=${offset}, max_offset=${max_offset}, decoder='${decoder}', learn=${learn}, backend='${backend}')

documentation: |-
  The whole receiver for Two-Faced Packet TX. Connect a radio's samples straight to it: it needs no filter, AGC or loop, and reads the code and the frame length from each header. It publishes only packets that pass their CRC, with snr_db, carrier_offset, clock_ppm and sequence as metadata.

  Samples/Symbol: the sample rate over the symbol rate. It need not be whole.
  Offset, Search: the carrier must lie within Search of Offset. Divide hertz by the symbol rate.
  Paper's Code Decoder: used only for frames in the paper's code.
  Learn Prior: learn which bits of a packet tend to be ones, which helps at a low SNR.

  statistics() returns the counts of good and bad frames, and the mean SNR and offsets.

file_format: 1
