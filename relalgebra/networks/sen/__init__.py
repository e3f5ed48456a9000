"""Shuffle-exchange networks of N inputs, N outputs and two-by-two switches.

`terminal`, `broadcast` and `network` are the block models of the literature, and `generic` is
their common shape. For SEN+, only the terminal one is exact. `exact` follows the real wiring;
`bounds` and `monte_carlo` go on where it stops.

>>> import relalgebra as ra
>>> ra.Model(terminal(128), ra.Exponential(1e-5)).mttf()
125000/7
"""

from relalgebra.networks.sen.block_models import broadcast, generic, network, terminal
from relalgebra.networks.sen.bounding import bounds
from relalgebra.networks.sen.connections import exact
from relalgebra.networks.sen.simulation import monte_carlo

__all__ = ["bounds", "broadcast", "exact", "generic", "monte_carlo", "network", "terminal"]
