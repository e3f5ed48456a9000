"""Settings shared by the tests, the proofs and the docstring examples."""

from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    folder = Path(__file__).resolve().parent.parent / "shared" / "corpus"
    if not folder.is_dir():
        pytest.skip("the corpus of public models is not beside the checkout")
    return folder
