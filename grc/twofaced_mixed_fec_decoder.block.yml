id: twofaced_mixed_fec_decoder
label: Mixed Decoder Definition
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
- id: estimate
  label: Estimate P(0)
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: max_iterations
  label: Max iterations
  dtype: int
  default: 100
  hide: part
- id: copies
  label: Copies
  dtype: int
  default: 1
  hide: ${ 'part' if copies == 1 else 'none' }

asserts:
- ${ 0.5 < p < 1 }
- ${ frame_len in (1024, 4096, 16384, 65536) }
- ${ profile in ('', 'p75', 'p80', 'p85', 'p90', 'p95', 'p98', 'p99', 'p995') }
- ${ 1 <= max_iterations <= 10000 }
- ${ copies >= 1 }

value: ${ twofaced.mixed_fec_decoder(p, frame_len, profile=profile, estimate=estimate, max_iterations=max_iterations) }

templates:
  imports: from gnuradio import twofaced
  var_make: |-
    % if copies == '1':
    self.${id} = ${id} = twofaced.mixed_fec_decoder(${p}, ${frame_len}, profile=${profile}, estimate=${estimate}, max_iterations=${max_iterations})
    % else:
    self.${id} = ${id} = list(map(lambda _: twofaced.mixed_fec_decoder(${p}, ${frame_len}, profile=${profile}, estimate=${estimate}, max_iterations=${max_iterations}), range(${copies})))
    % endif

documentation: |-
  The mixed code, as the Decoder Object of the FEC Extended, Tagged and Async Decoder
  blocks. Their input must be true LLRs, positive for 1. They cannot mark a failed frame,
  so failures go to the log. BER Curve Gen. sends unbiased bits: give it the elastic code.

  Packets should be a multiple of 1,024 bits: what is left over goes uncoded, with a
  warning. Give each FEC block a definition of its own. It needs the C++ backend.
  Leave the puncture pattern at '11': gr-fec cannot depuncture soft values.

  P(0): the probability of a 0 in the source bits, above 0.5. It chooses the profile, unless
  you name one. The profile and the frame length must match at both ends.

  Estimate P(0): estimate the prior in each frame.

  Max iterations: when to give up on a frame.

  Copies: above 1, the variable is a list, for the threading of the FEC Extended blocks.

file_format: 1
