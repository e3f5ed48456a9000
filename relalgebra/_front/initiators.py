"""What a sequence that was loaded with its initiating events cannot tell."""

from collections.abc import Mapping
from typing import Any

from relalgebra.engine.measures.table import MEASURES
from relalgebra.errors import warn


def warn_of_lasting_draws(details: Mapping[str, Any], measure: str) -> None:
    if details.get("sequence") == "frequency" and MEASURES[measure].to_first_outage:
        warn(
            f"the {MEASURES[measure].noun} of a sequence takes each fixed probability as drawn "
            "once, and not for each demand, so it may be far too good; use failure_frequency"
        )
