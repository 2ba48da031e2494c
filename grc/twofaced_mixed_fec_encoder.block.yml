id: twofaced_mixed_fec_encoder
label: Mixed Encoder Definition
category: '[Two-Faced]/Mixed Code'
flags: [show_id, python]

parameters:
- id: p
  label: P(0)
  dtype: real
  default: 0.9
- id: frame_len
  label: Frame length
  dtype: int
  default: 16384
  options: [1024, 4096, 16384, 65536]
- id: profile
  label: Profile
  dtype: string
  default: ''
  options: ['', p75, p80, p85, p90, p95, p98, p99, p995]
  option_labels: [By P(0), p75, p80, p85, p90, p95, p98, p99, p995]
  hide: ${ 'none' if profile else 'part' }
- id: copies
  label: Copies
  dtype: int
  default: 1
  hide: ${ 'part' if copies == 1 else 'none' }

asserts:
- ${ 0.5 < p < 1 }
- ${ frame_len in (1024, 4096, 16384, 65536) }
- ${ profile in ('', 'p75', 'p80', 'p85', 'p90', 'p95', 'p98', 'p99', 'p995') }
- ${ copies >= 1 }

value: ${ twofaced.mixed_fec_encoder(p, frame_len, profile=profile) }

templates:
  imports: from gnuradio import twofaced
  var_make: |-
    % if copies == '1':
    self.${id} = ${id} = twofaced.mixed_fec_encoder(${p}, ${frame_len}, profile=${profile})
    % else:
    self.${id} = ${id} = list(map(lambda _: twofaced.mixed_fec_encoder(${p}, ${frame_len}, profile=${profile}), range(${copies})))
    % endif

documentation: |-
  The mixed code, as the Encoder Object of the FEC Extended, Tagged and Async Encoder
  blocks.

  Packets should be a multiple of 1,024 bits: what is left over goes uncoded, with a
  warning. Give each FEC block a definition of its own. It needs the C++ backend.
  Leave the puncture pattern at '11': gr-fec cannot depuncture soft values.

  P(0): the probability of a 0 in the source bits, above 0.5. It chooses the profile, unless
  you name one. The profile and the frame length must match at both ends.

  Copies: above 1, the variable is a list, for the threading of the FEC Extended blocks.

file_format: 1
