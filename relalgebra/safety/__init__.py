"""Safety functions in the terms of IEC 61508: PFDavg, PFH and the SIL band.

>>> from relalgebra import safety
>>> valves = safety.Group("valves", 1, 2, 2.5e-6, 8760, beta=0.1, mttr=8)
>>> function = safety.Function(valves, mission=8760)
>>> print(f"{function.pfd():.3g} SIL {function.sil('low')}")
0.00122 SIL 2
"""

from relalgebra.safety.function import Function
from relalgebra.safety.group import Group

__all__ = ["Function", "Group"]
