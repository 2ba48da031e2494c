id: twofaced_elastic_fec_encoder
label: Elastic Encoder Definition
category: '[Two-Faced]/Elastic Code'
flags: [show_id, python]

parameters:
- id: bits
  label: Bits
  dtype: int
  default: 4096
- id: symbols
  label: Symbols
  dtype: int
  default: 8192
- id: p
  label: P(0)
  dtype: real
  default: 0.5
- id: copies
  label: Copies
  dtype: int
  default: 1
  hide: ${ 'part' if copies == 1 else 'none' }

asserts:
- ${ 64 <= bits <= 65536 }
- ${ bits / 4 <= symbols <= 8 * bits }
- ${ 0 < p < 1 }
- ${ copies >= 1 }

value: ${ twofaced.elastic_fec_encoder(bits, symbols, p) }

templates:
  imports: from gnuradio import twofaced
  var_make: |-
    % if copies == '1':
    self.${id} = ${id} = twofaced.elastic_fec_encoder(${bits}, ${symbols}, ${p})
    % else:
    self.${id} = ${id} = list(map(lambda _: twofaced.elastic_fec_encoder(${bits}, ${symbols}, ${p}), range(${copies})))
    % endif

documentation: |-
  The elastic code, as the Encoder Object of the FEC Extended, Tagged and Async Encoder
  blocks and of BER Curve Gen. Give each a definition of its own, and leave the puncture
  pattern at '11': Symbols sets the rate. It needs the C++ backend.

  A packet gets a code of its own length at the same rate. If Symbols is no multiple of
  Bits, packets are filled with zeros to whole bytes, and the MTU needs 8 bytes to spare.

  Bits, Symbols: a frame's length before and after the code. Bits is from 64 to 65536, and
  Symbols from Bits / 4 to 8 Bits. Unbiased data needs at least 1.1 symbols a bit.

  P(0): about the probability of a 0 in the source bits; 0.5 if they are unbiased. Bits,
  Symbols and P(0) must match at both ends.

  Copies: above 1, the variable is a list: for the threading of the FEC Extended blocks, or
  one for each point of BER Curve Gen.

file_format: 1
