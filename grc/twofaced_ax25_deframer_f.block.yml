id: twofaced_ax25_deframer_f
label: Two-Faced AX.25 Deframer
category: '[Two-Faced]/Link'
flags: [python]

parameters:
- id: scrambled
  label: G3RUH Scrambler
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: repair
  label: Repair Frames
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: learn
  label: Earlier Frames
  dtype: file_open
  default: ''
  hide: ${ 'none' if repair else 'all' }
- id: min_probability
  label: Least Probability
  dtype: real
  default: 0.999
  hide: ${ 'part' if repair else 'all' }
- id: calibrated
  label: Input
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Any soft symbols, True LLRs]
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
  id: out
  optional: true

asserts:
- ${ 0.95 <= min_probability <= 1 }

templates:
  imports: from gnuradio import twofaced
  make: twofaced.ax25_deframer_f(${scrambled}, ${learn}, repair=${repair}, min_probability=${min_probability}, calibrated=${calibrated}, backend='${backend}')

documentation: |-
  Takes the place of gr-satellites' AX.25 Deframer, or of a slicer, NRZI decoder, descrambler and HDLC Deframer. It publishes the same PDUs, and also repairs frames that have errors, with a model that it learns from the frames that it hears.

  The input has one soft value for each symbol, before any slicer. Its scale, sign and offset do not matter.

  G3RUH Scrambler: most FSK and BPSK stations have one, and AFSK has none.

  Repair Frames: a repaired frame has "repaired" and "probability" in its metadata, and "late" if later frames unlocked it. Turn this off in a digipeater.

  Earlier Frames: optional. A KISS file, lines of hex, or an export of the SatNOGS DB.

  Least Probability: how sure a repaired frame must be, from 0.95 to 1.

  Input: choose True LLRs behind our FSK Demodulator.

file_format: 1
