"""Run a bench_NAME.py with the remaining arguments, or all the speed benchmarks."""

import os
import subprocess
import sys
from pathlib import Path

SPEED = ("paper", "decoders", "mixed", "sync", "link", "ax25")


def main() -> int:
    folder = Path(__file__).parent
    known = {path.stem.removeprefix("bench_"): path for path in sorted(folder.glob("*/bench_*.py"))}
    names = sys.argv[1:2] or SPEED
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from: {', '.join(known)}.")
    # A process for each, so that one's memory does not count against the next.
    commands = [[sys.executable, str(known[name]), *sys.argv[2:]] for name in names]
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(folder.parent)])}
    return max(subprocess.run(line, env=env, check=False).returncode != 0 for line in commands)


if __name__ == "__main__":
    sys.exit(main())
