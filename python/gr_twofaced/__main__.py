"""``python -m gr_twofaced`` is the ``gr-twofaced`` command."""

import sys

from gr_twofaced.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
