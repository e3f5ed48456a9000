"""A model that is a part behaves as it does alone, and independently of its twin."""

import warnings

import pytest

import relalgebra as ra
from proofs.net.generator import random_system
from proofs.net.routes import PRELUDE
from relalgebra import dft

A, B = ra.events("A B")


@pytest.mark.parametrize("seed", range(30))
def test_instances_are_alike_and_independent(seed):
    """The net holds the same random models against an explicit chain."""
    variables = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ra.RelalgebraWarning)
        exec(f"{PRELUDE}\n{random_system(seed).source()}", variables)
        part = variables["model"]
        both, either = ra.Model(dft.And(A, B), part), ra.Model(dft.Or(ra.copies(A, 2)), part)
    try:
        down, working = part.numeric().unavailability(1.3), part.numeric().reliability(1.3)
    except ra.RelalgebraError as refusal:
        pytest.skip(f"the model is refused alone too: {refusal}")
    assert both.numeric().unavailability(1.3) == pytest.approx(down**2, rel=1e-8, abs=0)
    assert either.numeric().reliability(1.3) == pytest.approx(working**2, rel=1e-8, abs=0)
