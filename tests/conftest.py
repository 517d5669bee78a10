import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def traces():
    """The folder of public traces, which are not part of the project."""
    folder = os.environ.get("SEALMEM_TRACES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SEALMEM_TRACES does not name a folder of traces")
    return Path(folder)
