"""How a stage of the engine gives up, and what a refusal offers in the place of an answer."""

SIMULATE = "estimate the result with model.simulate or `relalgebra simulate`"
SIMULATE_MEASURE = (
    "estimate it with model.simulate(t, measure=...) or `relalgebra simulate --measure`"
)


class TooManyStates(Exception):
    """A search has found more states than its budget."""


class Unsolved(Exception):
    """A chain is too large for how stiff it is."""
