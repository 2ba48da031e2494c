"""Keep a pool busy with the batches of a plan, and pass on the rows as they grow."""

import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import NamedTuple

from gr_twofaced.lab.results.rows import Row
from gr_twofaced.lab.results.settings import Case
from gr_twofaced.lab.results.store import Store
from gr_twofaced.lab.sweep.plan import Plan
from gr_twofaced.lab.sweep.pools import Pool
from gr_twofaced.lab.sweep.tally import Counts, Tally
from gr_twofaced.lab.sweep.trial import BatchErrors

_PATIENCE = 0.2
_PUBLISH_SECONDS = 0.5


class Status(NamedTuple):
    """How a run stands."""

    rows: list[Row | None]
    """Each point's row, or None before its first frame. One that goes on has no `stopped_by`."""
    progress: float
    """From 0 to 1."""
    workers: int


class Runner:
    def __init__(
        self, plan: Plan, pool: Pool, store: Store | None, watch: Callable[[Status], object] | None
    ) -> None:
        self._plan, self._pool, self._store, self._watch = plan, pool, store, watch
        loaded = store.load(plan.settings, plan.cases) if store else []
        self._rows = {row.case: row for row in loaded}
        counts = {row.case: row.counts for row in loaded}
        self._tallies = {
            case: Tally(counts.get(case, Counts()), plan.limits, plan.settings.frame_len)
            for case in plan.cases
        }
        self._running: dict[Future[BatchErrors], tuple[Case, range]] = {}

    def run(self) -> list[Row]:
        """Go on until every point has stopped. What was counted is saved, however this ends."""
        unfinished, due = self._plan.cases, 0.0
        self._publish()
        try:
            while unfinished := [case for case in unfinished if not self._tallies[case].stopped_by]:
                if self._store:
                    self._store.check_intact()
                self._submit(unfinished)
                self._collect()
                if time.monotonic() >= due:
                    self._publish()
                    due = time.monotonic() + _PUBLISH_SECONDS
        finally:
            self._publish()
        return [self._rows[case] for case in self._plan.cases]

    def _submit(self, cases: list[Case]) -> None:
        """Fill the pool, serving the first points first so that results come one after another."""
        pool = self._pool
        pool.refresh()
        # A batch in reserve for each worker, so that none waits for us. A lone one may be us.
        room = 2 * pool.workers if pool.workers > 1 else pool.workers
        for case in cases:
            while len(self._running) < room and (indices := self._tallies[case].ask(pool.workers)):
                self._running[pool.submit(self._plan.batch(case, indices))] = case, indices

    def _collect(self) -> None:
        if not self._running:
            time.sleep(_PATIENCE)  # a cluster with no workers yet
        for future in wait(self._running, _PATIENCE, FIRST_COMPLETED).done:
            case, indices = self._running.pop(future)
            self._tallies[case].take(indices, self._pool.result(future), self._pool.workers or 1)

    def _publish(self) -> None:
        changed = {
            case: self._plan.row(case, tally.counts, tally.stopped_by)
            for case, tally in self._tallies.items()
            if self._is_news(tally, self._rows.get(case))
        }
        if self._store and changed:
            self._store.save((self._rows | changed).values())
        self._rows |= changed
        if self._watch:
            progress = sum(tally.progress for tally in self._tallies.values()) / len(self._tallies)
            rows = [self._rows.get(case) for case in self._plan.cases]
            self._watch(Status(rows, progress, self._pool.workers))

    @staticmethod
    def _is_news(tally: Tally, row: Row | None) -> bool:
        if row is None:
            return tally.counts.frames > 0
        return tally.counts.frames > row.frames or bool(tally.stopped_by) != bool(row.stopped_by)
