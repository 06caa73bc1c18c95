"""What families of cycles share with curves of their bifurcations."""

from continuation.collocation.adaptive import AdaptiveSystem
from continuation.collocation.frame import Frame
from continuation.collocation.mesh import new_mesh
from continuation.core.system import Node
from continuation.problems.cycles.periodicity import halved
from continuation.problems.cycles.solver import CycleSolver
from continuation.results.cycle import Cycle
from continuation.results.kinds import Kind


class PeriodicSystem(AdaptiveSystem):
    solver: CycleSolver
    born_at: Kind | None = None  # where it left a more symmetric family, to which it may return

    def point(self, node: Node[Frame]) -> Cycle:
        return self.solver.cycle(node.u, node.data)

    def wants_new_mesh(self, node: Node[Frame]) -> bool:
        """If the mesh lacks the two equal halves that a return needs, and a new one has them."""
        if self.born_at is None:
            return False
        mesh = node.data.grid.mesh(node.u)
        return not halved(mesh) and halved(new_mesh(self.solver, node.data, mesh))
