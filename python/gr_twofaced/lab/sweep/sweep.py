"""A sweep: codes against points on one channel. It checks its settings, runs and replays."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, nullcontext
from functools import partial

from gr_twofaced.codes.backend import kernels
from gr_twofaced.codes.checks import check_int, check_order, check_real
from gr_twofaced.lab.results.rows import Row
from gr_twofaced.lab.results.settings import Limits, Settings
from gr_twofaced.lab.results.store import Store
from gr_twofaced.lab.sweep import options
from gr_twofaced.lab.sweep.channels import CHANNELS
from gr_twofaced.lab.sweep.contenders import CONTENDERS
from gr_twofaced.lab.sweep.link import impairments_cell
from gr_twofaced.lab.sweep.options import MAX_FRAME_LEN, each, known
from gr_twofaced.lab.sweep.plan import Plan
from gr_twofaced.lab.sweep.pools import open_pool
from gr_twofaced.lab.sweep.runner import Runner, Status
from gr_twofaced.lab.sweep.tally import Counts
from gr_twofaced.lab.sweep.trial import VERSION, Trial, frames_of

_Path = str | os.PathLike[str]


class Sweep:
    """Every combination of some codes, values of p, orders and points, on one channel.

    Args:
        code: one or more of "uncoded", "paper", "map", "ml", "mixed", "elastic", "compress" and
            "ldpc".
        channel: "bsc", "erasure", "awgn", "rayleigh", "burst", "flowgraph" or "link".
        points: crossover or erasure probabilities, or Es/N0 in dB.
        p: one or more probabilities of a 0 for a Bernoulli source; 0.9 by default.
        order: one or more orders, for paper, map and ml.
        input: a file to send instead. Each frame's own share of zeros is then its prior.
        record_bytes: XOR each record of the file with the one before. None finds the length from
            the data, and 0 leaves the file as it is.
        frame_len: source bits in a frame, a multiple of 8.
        max_frame_errors, max_bits, max_seconds: a point stops at the first that it reaches.
        fade_len: symbols that share a gain, on "rayleigh".
        burst_len, burst_crossover, gap_crossover: on "burst", the mean symbols in a burst, and the
            crossover inside and between bursts.
        symbols: what "elastic" sends for a frame; `frame_len` by default.
        impairments: on "link", our own modem, a strength for each of some names in
            `channel.impairments.IMPAIRMENTS`, such as {"echo": -3, "spur": 20}.
    """

    def __init__(
        self,
        code: str | Iterable[str],
        channel: str,
        points: float | Iterable[float],
        *,
        p: float | Iterable[float] | None = None,
        order: int | Iterable[int] = 4,
        input: _Path | None = None,
        record_bytes: int | None = None,
        frame_len: int = 16384,
        seed: int = 0,
        max_frame_errors: int = 100,
        max_bits: float = 10_000_000,
        max_seconds: float | None = None,
        fade_len: int = Settings.fade_len,
        burst_len: float = Settings.burst_len,
        burst_crossover: float = Settings.burst_crossover,
        gap_crossover: float = Settings.gap_crossover,
        backend: str = "auto",
        symbols: int | None = None,
        impairments: Mapping[str, float] | None = None,
    ) -> None:
        codes = each("code", code, partial(known, "code", CONTENDERS))
        options.check_gnuradio(codes, known("channel", CHANNELS, channel))
        limits = Limits(
            check_int("max_frame_errors", max_frame_errors, 1, 10**15),
            int(check_real("max_bits", max_bits, 1, 1e15)),
            0.0 if max_seconds is None else check_real("max_seconds", max_seconds, 1e-3, 1e9),
        )
        frame_len = options.check_frame_len(frame_len)
        file = options.open_file(input, p, record_bytes, frame_len)
        settings = Settings(
            channel=channel,
            source=file.digest if file else "bernoulli",
            record_bytes=file.record_bytes if file else 0,
            frame_len=frame_len,
            seed=check_int("seed", seed, 0, 2**32 - 1),
            backend="cpp" if kernels(backend) else "numpy",
            version=VERSION,
            fade_len=check_int("fade_len", fade_len, 1, MAX_FRAME_LEN),
            burst_len=check_real("burst_len", burst_len, 1, MAX_FRAME_LEN),
            burst_crossover=check_real("burst_crossover", burst_crossover, 0, 0.5),
            gap_crossover=check_real("gap_crossover", gap_crossover, 0, 0.5),
            symbols=options.check_symbols(codes, symbols),
            impairments=impairments_cell(impairments or {}),
        )
        options.check_channel(settings)
        check_prior = partial(options.check_prior, codes)
        cases = options.list_cases(
            codes,
            [file.p] if file else each("p", 0.9 if p is None else p, check_prior),
            each("order", order, check_order),
            each("points", points, partial(options.check_point, settings)),
        )
        self._plan = Plan(settings, limits, cases, file)

    def run(
        self,
        csv: _Path | None = None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        watch: Callable[[Status], object] | None = None,
    ) -> list[Row]:
        """Measure every point, and return a row for each.

        Args:
            csv: a file that gets the results as they come. A run goes on from the rows in it.
            workers: local processes; one for each core by default, and 1 runs in this process.
            scheduler: the address of a Dask scheduler, to run there instead.
            watch: called about twice a second, and once at the end, however that comes.
        """
        with (
            closing(open_pool(workers, scheduler)) as pool,
            nullcontext() if csv is None else closing(Store(csv)) as store,
        ):
            return Runner(self._plan, pool, store, watch).run()

    def planned_rows(self) -> list[Row]:
        """Return rows with this sweep's settings and one flawless frame, to try a plot on."""
        return [self._plan.row(case, Counts().plus(0, 0), "") for case in self._plan.cases]

    def replay(self, index: int, row: Row | None = None) -> Trial:
        """Return one frame again, stage by stage. A row's `failed_frames` are worth a look.

        The row says at which point, and may be left out if the sweep has only one.
        """
        plan, index = self._plan, check_int("the frame's index", index, 0, 10**15)
        if row is None and len(plan.cases) > 1:
            raise ValueError("a replay is of one row. Give one code, p, order and point.")
        if row and (row.case not in plan.cases or row.settings != plan.settings):
            raise ValueError("that row is not of this sweep. Make a sweep with the row's settings.")
        case = row.case if row else plan.cases[0]
        return next(frames_of(plan.batch(case, range(index, index + 1))))
