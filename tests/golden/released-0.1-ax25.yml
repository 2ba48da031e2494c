companion:
  twofaced_ax25_deframer_f: [scrambled True, scrambled False, repair True, repair False, learn, min_probability,
    calibrated False, calibrated True, backend auto, backend numpy, backend cpp]
  twofaced_ber_meter_b: [title, max_delay, delay, frame_len, skip]
  twofaced_bernoulli_source_b: [p, seed]
  twofaced_bsc_bb: [crossover, seed]
  twofaced_bsc_decoder_bb: [order, p, crossover, word, frame_len, reset_tag, length_tag, flush False,
    flush True, backend auto, backend numpy, backend cpp]
  twofaced_elastic_decoder_fb: [bits, symbols, p, prior, max_iterations, threads, length_tag, flush False,
    flush True, backend auto, backend numpy, backend cpp]
  twofaced_elastic_encoder_bb: [bits, symbols, p, length_tag, flush False, flush True, backend auto, backend
      numpy, backend cpp]
  twofaced_elastic_fec_decoder: [bits, symbols, p, true_llrs False, true_llrs True, max_iterations, copies]
  twofaced_elastic_fec_encoder: [bits, symbols, p, copies]
  twofaced_encoder_bb: [order, word, frame_len, reset_tag, length_tag, flush False, flush True, backend
      auto, backend numpy, backend cpp]
  twofaced_erasure_channel_bb: [erasure, seed]
  twofaced_erasure_decoder_bb: [order, word, seed, frame_len, reset_tag, length_tag, flush False, flush
      True, backend auto, backend numpy, backend cpp]
  twofaced_erasure_slicer_fb: [threshold]
  twofaced_fsk_demodulator_cf: [baud, sample_rate]
  twofaced_hard_llr_bf: [crossover]
  twofaced_inverse_bb: [order, word, frame_len, reset_tag, length_tag, flush False, flush True, backend
      auto, backend numpy, backend cpp]
  twofaced_llr_cf: [bits_per_symbol 1, bits_per_symbol 2, esn0_db, window]
  twofaced_llr_ff: [esn0_db, window]
  twofaced_map_decoder_fb: [order, p, word, overlap, frame_len, reset_tag, length_tag, flush False, flush
      True, backend auto, backend numpy, backend cpp]
  twofaced_map_decoder_ff: [order, p, word, overlap, frame_len, reset_tag, length_tag, flush False, flush
      True, backend auto, backend numpy, backend cpp]
  twofaced_mixed_decoder_fb: [p, frame_len 1024, frame_len 4096, frame_len 16384, frame_len 65536, profile,
    profile p75, profile p80, profile p85, profile p90, profile p95, profile p98, profile p99, profile
      p995, prior, max_iterations, threads, flush False, flush True, backend auto, backend numpy, backend
      cpp]
  twofaced_mixed_encoder_bb: [p, frame_len 1024, frame_len 4096, frame_len 16384, frame_len 65536, profile,
    profile p75, profile p80, profile p85, profile p90, profile p95, profile p98, profile p99, profile
      p995, flush False, flush True, backend auto, backend numpy, backend cpp]
  twofaced_mixed_fec_decoder: [p, frame_len 1024, frame_len 4096, frame_len 16384, frame_len 65536, profile,
    profile p75, profile p80, profile p85, profile p90, profile p95, profile p98, profile p99, profile
      p995, estimate False, estimate True, max_iterations, copies]
  twofaced_mixed_fec_encoder: [p, frame_len 1024, frame_len 4096, frame_len 16384, frame_len 65536, profile,
    profile p75, profile p80, profile p85, profile p90, profile p95, profile p98, profile p99, profile
      p995, copies]
  twofaced_ml_decoder_fb: [order, p, word, frame_len, reset_tag, length_tag, flush False, flush True,
    backend auto, backend numpy, backend cpp]
  twofaced_packet_decoder_f: [bits_per_symbol 1, bits_per_symbol 2, learn True, learn False, backend auto,
    backend numpy, backend cpp]
  twofaced_packet_encoder_b: [esn0_db, key_interval, key_seconds, deflate True, deflate False, padding,
    fill False, fill True, length_tag, backend auto, backend numpy, backend cpp]
  twofaced_packet_rx: [sps, units symbols, units hertz, sample_rate, offset_hz, max_offset_hz, offset,
    max_offset, decoder map, decoder ml, decoder bsc, decoder erasure, learn True, learn False, backend
      auto, backend numpy, backend cpp]
  twofaced_packet_tx: [sps, format 1, format 2, esn0_db, key_interval, key_seconds, deflate True, deflate
      False, code mixed, code paper, code uncoded, order, frame_len 1024, frame_len 4096, frame_len 16384,
    frame_len 65536, density, fill False, fill True, backend auto, backend numpy, backend cpp]
  twofaced_pattern_meter_b: [title, p, period, seed, frame_len, skip]
  twofaced_pattern_source_b: [p, period, seed]
  twofaced_sync_find_ff: [frame_len, bits_per_symbol 1, bits_per_symbol 2, length_tag, calibrate None,
    calibrate True, calibrate False]
  twofaced_sync_insert_bb: [frame_len, flush False, flush True]
  twofaced_uncoded_slicer_fb: [p]
flags:
  advise: [-h, --help, --p, --record-bytes, --esn0]
  ax25: [-h, --help, --modulation fsk, --modulation afsk, --modulation bpsk, --baud, --no-scrambler, --sample-rate,
    --offset-hz, --format cf32, --format cf64, --format cs32, --format cs16, --format sc16q11, --format
      cu16, --format cs8, --format cu8, --format sigmf, --format wav, --format mono-s16, --format mono-f32,
    --format wav-iq, --format wav-audio, --sound-channel, --learn, --min-probability, --plain, --backend
      auto, --backend numpy, --backend cpp, --hex, --kiss-out, --append, --kiss-server]
  ber: [-h, --help, --code, --channel, --points, --p, --order, --input, --record-bytes, --frame-len, --symbols,
    --seed, --backend, --fade-len, --burst-len, --burst-crossover, --gap-crossover, --clock-error, --echo,
    --fading, --carrier, --drift, --retuning, --phase-noise, --spur, --impulses, --dc, --gain-steps, --clipping,
    --dropped, --recording, --sps, --baud, --sample-rate, --format cf32, --format cf64, --format cs32,
    --format cs16, --format sc16q11, --format cu16, --format cs8, --format cu8, --format sigmf, --format
      wav, --format mono-s16, --format mono-f32, --format wav-iq, --format wav-audio, --sound-channel,
    --offset, --offset-hz, --max-offset, --max-offset-hz, --packets, --drop, --esn0, --max-frame-errors,
    --max-bits, --max-seconds, --workers, --scheduler, --csv, --plot, --versus point, --versus order,
    --versus p, --rate ber, --rate fer, --replay, --dump]
  demo: [-h, --help, --input, --p, --esn0, --order, --seed, --figure]
  doctor: [-h, --help, --register]
  firmware: [-h, --help, --packet-bytes, --esn0, --shortest, --like, --record-bytes, --kinds, --key-interval]
  pattern: [-h, --help, --p, --order, --frames, --frame-len 1024, --frame-len 4096, --frame-len 16384,
    --frame-len 65536, --sps, --baud, --sample-rate, --offset-hz, --format cf32, --format cf64, --format
      cs32, --format cs16, --format sc16q11, --format cu16, --format cs8, --format cu8, --format sigmf,
    --format wav, --force, --backend auto, --backend numpy, --backend cpp]
  rx: [-h, --help, --decoder map, --decoder ml, --decoder bsc, --decoder erasure, --no-learn, --id, --plot,
    --json, --backend auto, --backend numpy, --backend cpp, --sps, --baud, --sample-rate, --format cf32,
    --format cf64, --format cs32, --format cs16, --format sc16q11, --format cu16, --format cs8, --format
      cu8, --format sigmf, --format wav, --format mono-s16, --format mono-f32, --format wav-iq, --format
      wav-audio, --sound-channel, --offset, --offset-hz, --max-offset, --max-offset-hz]
  tx: [-h, --help, --record-bytes, --frame-len, --backend auto, --backend numpy, --backend cpp, --esn0,
    --repair, --key-records, --code mixed, --code paper, --code uncoded, --order, --density, --sps, --baud,
    --sample-rate, --offset-hz, --format cf32, --format cf64, --format cs32, --format cs16, --format sc16q11,
    --format cu16, --format cs8, --format cu8, --format sigmf, --format wav, --force]
signatures:
  gr_twofaced.Ax25Decoder: [scrambled=True, '*', repair=True, min_probability=0.999, calibrated=False,
    backend='auto']
  gr_twofaced.Ax25Decoder.finish: []
  gr_twofaced.Ax25Decoder.learn: [frame]
  gr_twofaced.Ax25Decoder.push: [soft]
  gr_twofaced.ElasticCode: [bits, symbols, p=0.5, '*', max_iterations=100, threads=1, backend='auto']
  gr_twofaced.ElasticCode.decode: [llr, p=None]
  gr_twofaced.ElasticCode.decode_frames: [llr, p=None, '*', soft=False, give_up=False, slips=None]
  gr_twofaced.ElasticCode.encode: [bits]
  gr_twofaced.MixedCode: [p, frame_len=16384, '*', profile=None, max_iterations=100, threads=1, backend='auto']
  gr_twofaced.MixedCode.decode: [llr, p=None]
  gr_twofaced.MixedCode.decode_frames: [llr, p=None, '*', soft=False, give_up=False, slips=None]
  gr_twofaced.MixedCode.encode: [bits]
  gr_twofaced.PacketDecoder: ['*', learn=True, bits_per_symbol=1, backend='auto']
  gr_twofaced.PacketDecoder.finish: []
  gr_twofaced.PacketDecoder.push: [llr]
  gr_twofaced.PacketSender: [esn0_db, '*', key_interval=60, key_seconds=30.0, deflate=True, clock=<built-in
      function monotonic>, backend='auto']
  gr_twofaced.PacketSender.encode: [packet]
  gr_twofaced.PacketSender.frames: [packet]
  gr_twofaced.blocks.ax25_deframer_f: [scrambled=True, learn=None, '*', repair=True, min_probability=0.999,
    calibrated=False, backend='auto']
  gr_twofaced.blocks.ax25_deframer_f.set_max_output_buffer: [port_and_size]
  gr_twofaced.blocks.ber_meter_b: [max_delay=16384, frame_len=1024, '*', skip=0, delay=None, label='']
  gr_twofaced.blocks.ber_meter_b.bad_items: []
  gr_twofaced.blocks.ber_meter_b.ber: []
  gr_twofaced.blocks.ber_meter_b.bits: []
  gr_twofaced.blocks.ber_meter_b.delay: []
  gr_twofaced.blocks.ber_meter_b.errors: []
  gr_twofaced.blocks.ber_meter_b.frame_errors: []
  gr_twofaced.blocks.ber_meter_b.frames: []
  gr_twofaced.blocks.ber_meter_b.locked: []
  gr_twofaced.blocks.ber_meter_b.recent_ber: []
  gr_twofaced.blocks.ber_meter_b.reset: []
  gr_twofaced.blocks.ber_meter_b.slipped_bits: []
  gr_twofaced.blocks.ber_meter_b.slips: []
  gr_twofaced.blocks.ber_meter_b.unmatched_bits: []
  gr_twofaced.blocks.bernoulli_source_b: [p, seed=0]
  gr_twofaced.blocks.bernoulli_source_b.set_p: [p]
  gr_twofaced.blocks.bsc_bb: [crossover, seed=0]
  gr_twofaced.blocks.bsc_bb.bad_items: []
  gr_twofaced.blocks.bsc_bb.set_crossover: [crossover]
  gr_twofaced.blocks.bsc_decoder_bb: [order, p, crossover, word=None, '*', frame_len=None, reset_tag=None,
    flush=False, backend='auto', length_tag=None]
  gr_twofaced.blocks.elastic_decoder_fb: [bits, symbols, p=0.5, '*', prior=None, max_iterations=100, threads=1,
    flush=False, length_tag=None, backend='auto']
  gr_twofaced.blocks.elastic_encoder_bb: [bits, symbols, p=0.5, '*', flush=False, length_tag=None, backend='auto']
  gr_twofaced.blocks.elastic_fec_decoder: [bits, symbols, p=0.5, '*', true_llrs=False, max_iterations=100]
  gr_twofaced.blocks.elastic_fec_encoder: [bits, symbols, p=0.5]
  gr_twofaced.blocks.encoder_bb: [order, word=None, '*', frame_len=None, reset_tag=None, flush=False,
    backend='auto', length_tag=None]
  gr_twofaced.blocks.erasure_channel_bb: [erasure, seed=0]
  gr_twofaced.blocks.erasure_channel_bb.bad_items: []
  gr_twofaced.blocks.erasure_channel_bb.set_erasure: [erasure]
  gr_twofaced.blocks.erasure_decoder_bb: [order, word=None, seed=0, '*', frame_len=None, reset_tag=None,
    flush=False, backend='auto', length_tag=None]
  gr_twofaced.blocks.erasure_slicer_fb: [threshold]
  gr_twofaced.blocks.erasure_slicer_fb.set_threshold: [threshold]
  gr_twofaced.blocks.fsk_demodulator_cf: [baud, sample_rate]
  gr_twofaced.blocks.hard_llr_bf: [crossover=0.0]
  gr_twofaced.blocks.hard_llr_bf.bad_items: []
  gr_twofaced.blocks.hard_llr_bf.set_crossover: [crossover]
  gr_twofaced.blocks.inverse_bb: [order, word=None, '*', frame_len=None, reset_tag=None, flush=False,
    backend='auto', length_tag=None]
  gr_twofaced.blocks.llr_cf: [bits_per_symbol=1, esn0_db=None, window=16384]
  gr_twofaced.blocks.llr_cf.esn0_db: []
  gr_twofaced.blocks.llr_cf.set_esn0_db: [esn0_db]
  gr_twofaced.blocks.llr_cf.set_max_output_buffer: [port_and_size]
  gr_twofaced.blocks.llr_ff: [esn0_db=None, window=16384]
  gr_twofaced.blocks.llr_ff.esn0_db: []
  gr_twofaced.blocks.llr_ff.set_esn0_db: [esn0_db]
  gr_twofaced.blocks.llr_ff.set_max_output_buffer: [port_and_size]
  gr_twofaced.blocks.map_decoder_fb: [order, p, word=None, '*', overlap=None, frame_len=None, reset_tag=None,
    flush=False, backend='auto', length_tag=None]
  gr_twofaced.blocks.map_decoder_ff: [order, p, word=None, '*', overlap=None, frame_len=None, reset_tag=None,
    flush=False, backend='auto', length_tag=None]
  gr_twofaced.blocks.mixed_decoder_fb: [p, frame_len=16384, '*', profile=None, prior=None, max_iterations=100,
    threads=1, flush=False, backend='auto']
  gr_twofaced.blocks.mixed_encoder_bb: [p, frame_len=16384, '*', profile=None, flush=False, backend='auto']
  gr_twofaced.blocks.mixed_fec_decoder: [p, frame_len=16384, '*', profile=None, estimate=False, max_iterations=100]
  gr_twofaced.blocks.mixed_fec_encoder: [p, frame_len=16384, '*', profile=None]
  gr_twofaced.blocks.ml_decoder_fb: [order, p, word=None, '*', frame_len=None, reset_tag=None, flush=False,
    backend='auto', length_tag=None]
  gr_twofaced.blocks.packet_decoder_f: ['*', learn=True, bits_per_symbol=1, backend='auto']
  gr_twofaced.blocks.packet_decoder_f.set_max_output_buffer: [port_and_size]
  gr_twofaced.blocks.packet_decoder_f.statistics: []
  gr_twofaced.blocks.packet_encoder_b: [esn0_db, '*', key_interval=60, key_seconds=30.0, deflate=True,
    padding=128, fill=False, length_tag='packet_len', backend='auto']
  gr_twofaced.blocks.packet_encoder_b.dropped: []
  gr_twofaced.blocks.packet_rx: [sps=4, '*', offset=0.0, max_offset=0.02, decoder='map', learn=True, backend='auto',
    sample_rate=None, offset_hz=None, max_offset_hz=None]
  gr_twofaced.blocks.packet_rx.set_max_output_buffer: [port_and_size]
  gr_twofaced.blocks.packet_rx.statistics: []
  gr_twofaced.blocks.packet_tx: [sps=4, '*', code='mixed', order=4, frame_len=16384, density=0.13, fill=False,
    backend='auto', esn0_db=None, key_interval=60, key_seconds=30.0, deflate=True]
  gr_twofaced.blocks.packet_tx.dropped: []
  gr_twofaced.blocks.pattern_meter_b: [p, period=16384, seed=0, '*', frame_len=1024, skip=0, label='']
  gr_twofaced.blocks.pattern_meter_b.bad_items: []
  gr_twofaced.blocks.pattern_meter_b.ber: []
  gr_twofaced.blocks.pattern_meter_b.bits: []
  gr_twofaced.blocks.pattern_meter_b.errors: []
  gr_twofaced.blocks.pattern_meter_b.frame_errors: []
  gr_twofaced.blocks.pattern_meter_b.frames: []
  gr_twofaced.blocks.pattern_meter_b.locked: []
  gr_twofaced.blocks.pattern_meter_b.recent_ber: []
  gr_twofaced.blocks.pattern_meter_b.reset: []
  gr_twofaced.blocks.pattern_meter_b.slips: []
  gr_twofaced.blocks.pattern_meter_b.unmatched_bits: []
  gr_twofaced.blocks.pattern_source_b: [p, period=16384, seed=0]
  gr_twofaced.blocks.random_word: [order, seed=0]
  gr_twofaced.blocks.shell.Framing: [frame_len=0, reset_tag='', flush=False, length_tag='']
  gr_twofaced.blocks.shell.Shell: [coder, wiring, framing]
  gr_twofaced.blocks.shell.Shell.block: []
  gr_twofaced.blocks.shell.Wiring: [name, in_type=<class 'numpy.uint8'>, out_type=<class 'numpy.uint8'>,
    erasures=False, lead=<factory>, batch=131072, takes=1, sends=1]
  gr_twofaced.blocks.shell.Wiring.output_for: [count]
  gr_twofaced.blocks.sync_find_ff: [frame_len, bits_per_symbol=1, '*', length_tag='', calibrate=None]
  gr_twofaced.blocks.sync_find_ff.forecast: [noutput_items, ninputs]
  gr_twofaced.blocks.sync_find_ff.frames: []
  gr_twofaced.blocks.sync_find_ff.general_work: [input_items, output_items]
  gr_twofaced.blocks.sync_find_ff.missed_frames: []
  gr_twofaced.blocks.sync_find_ff.set_max_output_buffer: [port_and_size]
  gr_twofaced.blocks.sync_find_ff.slips: []
  gr_twofaced.blocks.sync_find_ff.start: []
  gr_twofaced.blocks.sync_find_ff.stop: []
  gr_twofaced.blocks.sync_insert_bb: [frame_len, '*', flush=False]
  gr_twofaced.blocks.uncoded_slicer_fb: [p]
  gr_twofaced.blocks.uncoded_slicer_fb.set_p: [p]
  gr_twofaced.codes.checks.as_bits: [bits, name='bits', erasures=False]
  gr_twofaced.codes.mixed.find_profile: [p, name=None]
  gr_twofaced.codes.stream.run: [coder, word]
  gr_twofaced.correct_bsc: [bits, order, p, crossover, word=None, '*', backend='auto']
  gr_twofaced.correct_erasures: [symbols, order, word=None, seed=0, '*', backend='auto']
  gr_twofaced.decode_map: [llr, order, p, word=None, '*', soft=False, overlap=None, backend='auto']
  gr_twofaced.decode_ml: [llr, order, p, word=None, '*', backend='auto']
  gr_twofaced.encode: [bits, order, word=None, '*', backend='auto']
  gr_twofaced.estimate_p: [llr, order, word=None, '*', backend='auto']
  gr_twofaced.hard_to_llr: [symbols, crossover=0.0]
  gr_twofaced.invert: [bits, order, word=None, '*', backend='auto']
  gr_twofaced.lab.Row: [code, channel, point, p, order, bits, bit_errors, frames, frame_errors, ber, ber_low,
    ber_high, fer=0.0, fer_low=0.0, fer_high=0.0, symbols_per_bit=1.0, variant='', stopped_by='', failed_frames=(),
    squared_errors=0, seconds=0.0, max_frame_errors=0, max_bits=0, max_seconds=0.0, source='bernoulli',
    input='', record_bytes=0, frame_len=0, seed=0, fade_len=1, burst_len=16.0, burst_crossover=0.5, gap_crossover=0.0,
    backend='', version='', format=1, symbols=0, impairments='', missed_frames=0]
  gr_twofaced.lab.Status: [rows, progress, workers]
  gr_twofaced.lab.Sweep: [code, channel, points, '*', p=None, order=4, input=None, record_bytes=None,
    frame_len=16384, seed=0, max_frame_errors=100, max_bits=10000000, max_seconds=None, fade_len=1, burst_len=16.0,
    burst_crossover=0.5, gap_crossover=0.0, backend='auto', symbols=None, impairments=None]
  gr_twofaced.lab.Sweep.planned_rows: []
  gr_twofaced.lab.Sweep.replay: [index, row=None]
  gr_twofaced.lab.Sweep.run: [csv=None, '*', workers=None, scheduler=None, watch=None]
  gr_twofaced.lab.plot: [rows, path=None, '*', versus=None, rate='ber']
  gr_twofaced.lab.read: [path]
  gr_twofaced.link.framer.Framer: [code='mixed', '*', order=4, frame_len=16384, density=0.13, backend='auto']
  gr_twofaced.link.packets.packet_frames: [packet, framer]
  gr_twofaced.link.simulation.simulate: [data, esn0_db, code='mixed', '*', decoder='map', record_bytes=None,
    learn=True, seed=0, backend='auto', design_db=None, repair=10, '**']
  gr_twofaced.random_word: [order, seed=0]
  gr_twofaced.shrink: [bits, p]
  gr_twofaced.stretch: [data, p]
  gr_twofaced.symbols_needed: [bits, entropy, esn0_db]
  gr_twofaced.theory.best_order: [p, channel, point, n=inf, max_order=1024]
  gr_twofaced.theory.bsc_bound: [order, p, crossover, n=inf]
  gr_twofaced.theory.capacity: [channel, point]
  gr_twofaced.theory.entropy: [p]
  gr_twofaced.theory.erasure_bound: [order, p, erasure, n=inf]
  gr_twofaced.theory.flip_threshold: [order, p, crossover]
  gr_twofaced.theory.hoeffding_estimate: [order, p, erasure]
  gr_twofaced.theory.hoeffding_tail: [m, k, p]
  gr_twofaced.theory.shannon_limit: [p, channel='awgn']
  gr_twofaced.theory.transition_matrix: [order, p]
  gr_twofaced.theory.uncoded_ber: [p, channel, point]
