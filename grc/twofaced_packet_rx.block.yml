id: twofaced_packet_rx
label: Two-Faced Packet RX
category: '[Two-Faced]/Link'
flags: [python]

parameters:
- id: sps
  label: Samples/Symbol
  dtype: real
  default: '4'
- id: units
  label: Offsets In
  dtype: enum
  default: symbols
  options: [symbols, hertz]
  option_labels: [Symbol rates, Hertz]
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '1e6'
  hide: ${ 'none' if units == 'hertz' else 'all' }
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if units == 'hertz' else 'all' }
- id: max_offset_hz
  label: Search (Hz)
  dtype: real
  default: '5e3'
  hide: ${ 'none' if units == 'hertz' else 'all' }
- id: offset
  label: Offset (symbol rates)
  dtype: real
  default: '0'
  hide: ${ 'all' if units == 'hertz' else 'none' if offset else 'part' }
- id: max_offset
  label: Search (symbol rates)
  dtype: real
  default: '0.02'
  hide: ${ 'all' if units == 'hertz' else 'none' }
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
- ${ units != 'hertz' or abs(offset_hz) <= sample_rate / 2 }
- ${ units != 'hertz' or 0 <= max_offset_hz <= 0.1 * sample_rate / sps }

templates:
  imports: from gnuradio import twofaced
  make: |-
    % if units == 'hertz':
    twofaced.packet_rx(${sps}, sample_rate=${sample_rate}, offset_hz=${offset_hz}, max_offset_hz=${max_offset_hz}, decoder='${decoder}', learn=${learn}, backend='${backend}')
    % else:
    twofaced.packet_rx(${sps}, offset=${offset}, max_offset=${max_offset}, decoder='${decoder}', learn=${learn}, backend='${backend}')
    % endif

documentation: |-
  The whole receiver for Two-Faced Packet TX. Connect a radio's samples straight to it: it needs no filter, AGC or loop, and reads the format, the code and the frame length from each header. It publishes only packets that pass their CRC, with snr_db, carrier_offset, clock_ppm and sequence as metadata. In format 2, later packets may unlock one that failed. That one comes out of order, with late in its metadata.

  Samples/Symbol: the sample rate over the symbol rate. It need not be whole.
  Offset, Search: the carrier must lie within Search of Offset. Search is at most a tenth of the symbol rate. With offsets in hertz, the metadata gains carrier_offset_hz.
  Paper's Code Decoder: used only for frames in the paper's code.
  Learn Prior: predict each packet from those that arrived. Format 2 depends on it, unless the sender's Key Interval is 1.

  statistics() returns the counts of good and bad frames, and the mean SNR and offsets.

file_format: 1
