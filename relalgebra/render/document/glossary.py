"""What a document's operators, laws and functions mean. It explains only those that it uses."""

from __future__ import annotations

from collections.abc import Iterable

ALGEBRAS = {
    "DFT": r"""Each name stands for the time at which that part fails. In the algebra of dynamic
fault trees (DFT), $X \cdot Y$ fails when both have failed, and $X + Y$ when either has.""",
    "DRBD": r"""Each name stands for the time at which that part fails. In the algebra of dynamic
reliability block diagrams (DRBD), $X \cdot Y$ is a series, which works while both do, and $X + Y$
is parallel, and works while either does.""",
}

# By the LaTeX that stands for each.
_MEANINGS = {
    r"\mathrm{DFT}\bigl[": r"Within $\mathrm{DFT}[\ ]$, $\cdot$ and $+$ change places.",
    r"\mathrm{DRBD}\bigl[": r"Within $\mathrm{DRBD}[\ ]$, $\cdot$ and $+$ change places.",
    r"\mathrm{Vote}(": r"$\mathrm{Vote}(k, \ldots)$ fails when $k$ of its inputs have.",
    r"\mathrm{KofN}(": r"$\mathrm{KofN}(k, \ldots)$ works while $k$ of its inputs do.",
    r"\mathrm{Pand}(": "Pand fails with its last input if all fail from left to right.",
    r"\mathrm{ExclusivePand}(": "ExclusivePand fails with its last input if all fail from left to "
    "right, and no two together.",
    r"\mathrm{Por}(": "Por fails with its first input unless another has failed earlier.",
    r"\mathrm{ExclusivePor}(": "ExclusivePor fails with its first input if that is alone the first "
    "to fail.",
    r"\mathrm{Spare}(": "Spare runs on its first input, then on the next that works and is not in "
    "use, and fails when none is left.",
    r"\mathrm{Wsp}(": "Wsp is a spare gate over a primary and the times at which its spare fails "
    "when active and when dormant.",
    r"\mathrm{Fdep}(": "In Fdep, the failure of the first input fails the others.",
    r"\mathrm{Pdep}(": r"In $\mathrm{Pdep}(p, T, \ldots)$, the failure of $T$ fails the others "
    "with probability $p$.",
    r"\mathrm{Seq}(": "The inputs of Seq can only fail from left to right.",
    r"\mathrm{Mutex}(": "At most one input of Mutex can fail.",
    r"\mathrm{Not}(": "Not holds while its input has not failed.",
    r"\mathrm{Xor}(": "Xor holds while an odd number of its inputs have failed.",
    r"\vartriangleleft": r"$X \vartriangleleft Y$ fails with $X$ if $X < Y$, and else never.",
    r"\trianglelefteq": r"$X \trianglelefteq Y$ fails with $X$ if $X \leq Y$, and else never.",
    r"\vartriangleright": r"$X \vartriangleright Y$ fails with $X$ if $X > Y$, and else never.",
    r"\trianglerighteq": r"$X \trianglerighteq Y$ fails with $X$ if $X \geq Y$, and else never.",
    r"\mathbin{\Delta}": r"$X \mathbin{\Delta} Y$ fails if both fail together, and else never.",
    r"\mathrm{copies}(": r"$\mathrm{copies}(X, n)$ are $n$ independent parts built like $X$.",
    r"\mathrm{ALWAYS}": "ALWAYS has failed from the start.",
    r"\mathrm{NEVER}": "NEVER does not fail.",
    r"\mathrm{Exponential}(": "An exponential law is given by its failure rate.",
    r"\mathrm{Erlang}(": "An Erlang lifetime passes through phases that each end at the rate.",
    r"\mathrm{Weibull}(": r"A Weibull part survives to the age $x$ with probability "
    r"$\exp(-(x/\text{scale})^{\text{shape}})$.",
    r"\mathrm{ShiftedWeibull}(": "A shifted Weibull law begins at the age of its shift.",
    r"\mathrm{LogNormal}(": "The logarithm of a log-normal lifetime has the mean mu and the "
    "standard deviation sigma.",
    r"\mathrm{Fixed}(": r"$\mathrm{Fixed}(q)$ has failed from the start with probability $q$, and "
    "else never fails.",
    r"\mathrm{InitiallyFailed}(": "InitiallyFailed is down at the start with probability $q$, and "
    "else fails at its rate.",
    r"\mathrm{Markov}(": r"$\mathrm{Markov}(Q)$ is a chain whose generator $Q$ has the rate from "
    "the state of a row to that of a column. Each event has a chain of its own, unless the chain "
    "names the events that it drives.",
    r"\text{repair time }": "A repair time has a law of its own, and leaves a part as new.",
    r"\text{mttr }": "With an mttr of 0, a part is restored at once.",
    r"\text{dormancy }": "A spare that waits ages at its dormancy times the usual pace.",
    r"\text{repair }": "Repair is given by its rate, and leaves a part as new.",
    r"\mathrm{CommonCause}(": "CommonCause splits the failures of its members into those of one "
    "and those of several at once; the event that fails $A$ and $B$ together is $[A\\ B]$.",
    r"\mathrm{LoadSharing}(": "Under LoadSharing, each failure makes the survivors age faster, by "
    "the next factor.",
    r"\mathrm{Coverage}(": "Under Coverage, a failure is covered with that probability; if it is "
    "not, it takes the whole system down.",
    r"\mathrm{Crew}(": "A crew repairs its events in the order of their failures.",
    r"\mathrm{ProofTest}(": "The failures of the events of a ProofTest stay hidden until the next "
    "test.",
    r"\Phi": r"$\Phi$ is the standard normal distribution function.",
    r"\operatorname{erf}": "erf is the error function.",
    r"\operatorname{erfc}": "erfc is the complementary error function.",
    r"\Gamma\left(": r"$\Gamma$ is the gamma function; with two arguments, the upper incomplete.",
    r"\gamma\left(": r"$\gamma$ is the lower incomplete gamma function.",
    r"^{\mathrm{a}}": r"$S^{\mathrm{a}}$ is the spare $S$ once it is active.",
    r"^{\mathrm{d}}": r"$S^{\mathrm{d}}$ is the spare $S$ while it is dormant.",
}


class Glossary:
    """Gives each meaning once."""

    def __init__(self) -> None:
        self.pending = dict(_MEANINGS)

    def explaining(self, rows: Iterable[str]) -> str:
        """The sentences for what is new in the rows."""
        text = "\n".join(rows)
        used = [sign for sign in self.pending if sign in text]
        return " ".join(self.pending.pop(sign) for sign in used)
