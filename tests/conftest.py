import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
    """The folder that holds fax-page.bin and telemetry.tlm, which are not part of the project."""
    folder = Path(os.environ.get("TWOFACED_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("set TWOFACED_DATA to a folder with fax-page.bin and telemetry.tlm")
    return folder
