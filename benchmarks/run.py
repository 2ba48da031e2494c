"""Run benchmarks/bench_NAME.py with the remaining arguments, or all the speed benchmarks."""

import subprocess
import sys
from pathlib import Path

SPEED = ("paper", "decoders", "mixed", "link")


def main() -> int:
    folder = Path(__file__).parent
    known = sorted(path.stem.removeprefix("bench_") for path in folder.glob("bench_*.py"))
    names = sys.argv[1:2] or SPEED
    if unknown := set(names) - set(known):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from: {', '.join(known)}.")
    # A process for each, so that one's memory does not count against the next.
    commands = [[sys.executable, str(folder / f"bench_{name}.py"), *sys.argv[2:]] for name in names]
    return max(subprocess.run(command, check=False).returncode != 0 for command in commands)


if __name__ == "__main__":
    sys.exit(main())
