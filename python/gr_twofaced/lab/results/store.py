"""Keep a results file whole and to ourselves while a sweep writes to it."""

import dataclasses
import fcntl
import io
import os
import shutil
from collections.abc import Collection, Iterable
from pathlib import Path

from gr_twofaced.lab.results import rows as results
from gr_twofaced.lab.results.rows import Row
from gr_twofaced.lab.results.settings import Case, Settings
from gr_twofaced.lab.sweep.contenders import CONTENDERS


class Store:
    """A locked results file. The lock ends with the process, however that ends."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._name, self._damage = path, ""
        if Path(path).exists() and not Path(path).is_file():
            raise ValueError(f"{path} is not an ordinary file. Name a file for the results.")
        self._path = Path(path).resolve()  # so that a symbolic link stays one
        while True:
            self._held = self._locked(self._path, "ab")
            # Another run may have replaced the file between our opening and locking it.
            if os.path.samestat(os.fstat(self._held.fileno()), self._path.stat()):
                return
            self._held.close()

    def load(self, settings: Settings, cases: Collection[Case]) -> list[Row]:
        """Return the rows so far, if this sweep may add to them."""
        rows = self._read()
        for row in rows:
            for name, ours in dataclasses.asdict(settings).items():
                if getattr(row, name) != ours:
                    raise self._refusal(name, getattr(row, name), [ours])
        for name in ("p", "order"):
            ours = {getattr(case, name) for case in cases} - {0}
            theirs = {getattr(row, name) for row in rows} - {0}
            # A list may be longer or shorter than the file's, but it may not be another one.
            if ours - theirs and theirs - ours:
                raise self._refusal(name, min(theirs - ours), sorted(ours))
        if len({*cases, *(row.case for row in rows)}) > results.MAX_ROWS:
            raise ValueError(f"{self._name} would pass {results.MAX_ROWS} rows. Name a new file.")
        return rows

    def load_channel(self, channel: str) -> list[Row]:
        """Return the rows so far, which may differ in all their settings but the channel."""
        rows = self._read()
        self.check_intact()
        if other := {row.channel for row in rows} - {channel}:
            raise self._refusal("channel", min(other), [channel])
        return rows

    def check_intact(self) -> None:
        """Refuse to go on from counts that were changed, or to write over a user's additions."""
        if self._damage:
            raise ValueError(
                f"cannot add to {self._name}: {self._damage}. To measure more, name a new file. "
                "To plot this one as it is, give only --csv and --plot."
            )

    def save(self, rows: Iterable[Row]) -> None:
        """Replace the file in one step, so that it is whole whenever the process is killed."""
        self.check_intact()
        rank = {code: position for position, code in enumerate(CONTENDERS)}
        rows = sorted(rows, key=lambda row: (row.p, rank.get(row.code, 0), row.case))
        draft = self._path.with_name(f".{self._path.name}.draft")
        file = self._locked(draft, "wb")
        try:
            with open(file.fileno(), "wb", closefd=False) as buffered:
                buffered.write(results.to_text(rows).encode())
            os.fsync(file.fileno())
            shutil.copymode(self._path, draft)
            draft.replace(self._path)
            file, self._held = self._held, file
        except OSError as error:
            raise OSError(
                f"cannot write {self._name}: {error.strerror}. It keeps the counts saved before, "
                "and the same command goes on from those."
            ) from error
        finally:
            draft.unlink(missing_ok=True)
            file.close()

    def close(self) -> None:
        self._held.close()

    def _read(self) -> list[Row]:
        if not self._path.stat().st_size:
            self.save([])
        rows, self._damage = results.inspect(self._name)
        return rows

    def _locked(self, path: Path, mode: str) -> io.FileIO:
        file = io.FileIO(path, mode)
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise ValueError(
                f"another run is writing {self._name}. Wait for it, or name another file."
            ) from None
        except OSError:
            pass  # Some network file systems have no locks, and a run is better than none.
        return file

    def _refusal(self, name: str, theirs: object, ours: Iterable[object]) -> ValueError:
        return ValueError(
            f"{self._name} holds results for {name} = {theirs if theirs != '' else 'none'}, and "
            f"this run has {', '.join(map(str, ours)) or 'none'}. Use the file's settings, or "
            "name a new file."
        )
