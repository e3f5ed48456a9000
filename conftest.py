"""Settings shared by the tests, the proofs and the docstring examples."""

from pathlib import Path

import pytest
import sympy as sp
from hypothesis import HealthCheck, settings

import relalgebra as ra

collect_ignore = ["proofs/mutation.py"]  # a command, which needs mutmut

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
# With --hypothesis-profile thorough: new examples each time, and five times as many.
settings.register_profile(
    "thorough",
    settings.get_profile("seeded"),
    derandomize=False,
    max_examples=500,
    print_blob=True,
)
settings.load_profile("seeded")


def _relative_approx(expected, rel=None, abs=None, nan_ok=False, *, approx=pytest.approx):
    """`pytest.approx` without its default absolute 1e-12, which accepts anything for a tiny value.

    Only a comparison with 0 itself keeps it, as no relative tolerance applies there.
    """
    if abs is None and not (isinstance(expected, int | float) and expected == 0):
        rel, abs = 1e-6 if rel is None else rel, 0
    return approx(expected, rel, abs, nan_ok)


pytest.approx = _relative_approx


@pytest.fixture(scope="session", autouse=True)
def _names_in_examples(doctest_namespace):
    """What the examples in docstrings take as given."""
    doctest_namespace.update(ra=ra, dft=ra.dft, drbd=ra.drbd, sp=sp)
    doctest_namespace.update(zip("ABC", ra.events("A B C"), strict=True))


@pytest.fixture(scope="session")
def corpus():
    folder = Path(__file__).resolve().parent.parent / "shared" / "corpus"
    if not folder.is_dir():
        pytest.skip("the corpus of public models is not beside the checkout")
    return folder
