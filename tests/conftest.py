import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["GR_SATELLITES_SUBMIT_TLM"] = "0"  # or it would upload what it decodes

# A shell's background job ignores Ctrl-C, and so would the commands that tests interrupt.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=["numpy", "cpp"])
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def public_data():
    """The folder of the data files that docs/results.md credits. They are not in the project."""
    folder = os.environ.get("TWOFACED_DATA")
    if not folder:
        pytest.skip("set TWOFACED_DATA to the folder of the public data files")
    return Path(folder)
