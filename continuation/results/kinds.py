"""The kinds of point, and the reasons for which a branch ends."""

from enum import StrEnum

from continuation.errors import ArgumentError, suggest


class Kind(StrEnum):
    """What a point is. Equal to its name as text; `label` is the customary abbreviation."""

    REGULAR = "regular"
    MARKED = "marked"
    FOLD = "fold"
    BRANCH_POINT = "branch_point"
    HOPF = "hopf"
    BORDER = "border"
    CYCLE_FOLD = "cycle_fold"
    PERIOD_DOUBLING = "period_doubling"
    TORUS = "torus"
    CYCLE_BRANCH_POINT = "cycle_branch_point"
    BOGDANOV_TAKENS = "bogdanov_takens"
    CUSP = "cusp"
    GENERALIZED_HOPF = "generalized_hopf"
    ZERO_HOPF = "zero_hopf"
    HOPF_HOPF = "hopf_hopf"

    @property
    def label(self) -> str:
        return _LABELS[self]

    @classmethod
    def _missing_(cls, value: object) -> "Kind":
        for kind, label in _LABELS.items():
            if value == label:
                return kind
        raise ArgumentError(f"Unknown kind of point {value!r}. {suggest(value, map(str, cls))}")


_LABELS = {
    Kind.REGULAR: "",
    Kind.MARKED: "M",
    Kind.FOLD: "LP",
    Kind.BRANCH_POINT: "BP",
    Kind.HOPF: "H",
    Kind.BORDER: "BD",
    Kind.CYCLE_FOLD: "LPC",
    Kind.PERIOD_DOUBLING: "PD",
    Kind.TORUS: "NS",
    Kind.CYCLE_BRANCH_POINT: "BPC",
    Kind.BOGDANOV_TAKENS: "BT",
    Kind.CUSP: "CP",
    Kind.GENERALIZED_HOPF: "GH",
    Kind.ZERO_HOPF: "ZH",
    Kind.HOPF_HOPF: "HH",
}


class Reason(StrEnum):
    """Why a branch ends where it does."""

    BOUND = "bound"
    CLOSED = "closed"
    UNBOUNDED = "unbounded"
    HOPF = "hopf"
    HOMOCLINIC = "homoclinic"
    SNIC = "snic"
    BIFURCATION = "bifurcation"  # on the special point where the branch is born; it says which
    JUMP = "jump"  # the equations are discontinuous there
    SINGULAR = "singular"  # the equations are not defined beyond
    MAX_PERIOD = "max_period"
    MAX_STEPS = "max_steps"
    NO_CONVERGENCE = "no_convergence"
    INTERRUPTED = "interrupted"

    @property
    def failed(self) -> bool:
        """Whether the run gave up on a branch that goes on."""
        return self in (Reason.MAX_STEPS, Reason.NO_CONVERGENCE, Reason.INTERRUPTED)
