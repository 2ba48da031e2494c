id: twofaced_fsk_demodulator_cf
label: FSK Demodulator
category: '[Two-Faced]/Soft Bits'
flags: [python]

parameters:
- id: baud
  label: Baud Rate
  dtype: real
  default: 9600
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 48000

inputs:
- {label: in, domain: stream, dtype: complex}

outputs:
- {label: llr, domain: stream, dtype: float}

asserts:
- ${ 100 <= baud <= 1e6 }
- ${ 2 * baud <= sample_rate <= min(1e7, 10000 * baud) }

templates:
  imports: from gnuradio import twofaced
  make: twofaced.fsk_demodulator_cf(${baud}, ${sample_rate})

documentation: |-
  Turns binary FSK or GFSK into an LLR for each symbol, positive for the higher frequency. It
  finds each burst's carrier, deviation and clock, and needs no filter, squelch or gain control
  before it. Between bursts it sends zeros.

  The carrier may be 12 kHz or one baud rate off, whichever is more. The strongest signal in that
  range is taken.

  The output lags by about a second, and a finite stream comes out whole. Tags are dropped.

  Baud Rate: the true one may be 4% off.

  Sample Rate: from 2 to 10,000 times the baud rate, and at most 10 million. The ratio need not be
  whole. Four times or more is best.

file_format: 1
