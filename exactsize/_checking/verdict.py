"""What `verify` found, whatever the evidence."""

from dataclasses import dataclass
from typing import Any

from exactsize._checking.evidence import Cause, Evidence
from exactsize._law import render
from exactsize._law.continuous import ContinuousLaw
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import Outcome
from exactsize._types import Figure

__all__ = ["Cause", "Verdict"]


@dataclass(frozen=True, repr=False, eq=False)
class Verdict:
    """Whether a simulator's output fits a law, as `verify` returns it. It is true if it passed, and prints why."""

    _evidence: Evidence

    def __post_init__(self) -> None:
        _ = self.p_value  # so that `verify` itself refuses a test that cannot be made

    @property
    def passed(self) -> bool:
        return self._evidence.passed

    @property
    def p_value(self) -> float:
        """An upper bound. An enumerated law involves no chance, and has 1 or 0."""
        return self._evidence.p_value

    @property
    def alpha(self) -> float:
        """The most chance of rejecting a right simulator."""
        return self._evidence.alpha

    @property
    def runs(self) -> int:
        """The size of the sample; 0 for an enumerated law."""
        return self._evidence.runs

    @property
    def law(self) -> Distribution | ContinuousLaw:
        """The exact law; of the final size, if people's risks were tested too."""
        return self._evidence.law

    @property
    def enumerated(self) -> Distribution | None:
        """The simulator's own law, if that is what was compared."""
        return self._evidence.enumerated

    @property
    def impossible(self) -> tuple[Outcome, ...]:
        """The simulator's outcomes that have probability 0."""
        return self._evidence.impossible

    @property
    def conclusive(self) -> bool:
        """False for a pass on too little evidence to mean anything."""
        return not self.passed or self._evidence.is_telling

    @property
    def causes(self) -> list[Cause]:
        """The faults under which rejected output does fit, best first. They are sought when first asked for."""
        return self._evidence.causes

    def plot(self) -> Figure:
        """A figure of the simulator's output against the exact law."""
        return self._evidence.plot()

    def __bool__(self) -> bool:
        return self.passed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Verdict) and self._facts == other._facts

    def __hash__(self) -> int:
        return hash((self.alpha, self.p_value))

    def __repr__(self) -> str:
        return render.text(self._evidence.report(in_full=False))

    def _repr_html_(self) -> str:
        return render.html(self._evidence.report(in_full=False))

    def __setstate__(self, state: dict[str, Any]) -> None:
        from exactsize._checking.enumeration.law_evidence import LawEvidence
        from exactsize._checking.reference import Reference
        from exactsize._checking.sample_evidence import SampleEvidence

        if "_sample" in state:  # these two are as the first release pickled them
            state = {"_evidence": SampleEvidence(state["_reference"], state["_sample"], state["alpha"])}
        elif "enumerated" in state:
            state = {"_evidence": LawEvidence(Reference.of(state["law"], 1), state["enumerated"], alpha=0.001)}
        vars(self).update(state)

    @property
    def _facts(self) -> tuple[Any, ...]:
        return self.law, self._evidence.observed, self.alpha, self.p_value


Proof = Verdict  # the first release's pickles name this
