"""Small solved problems whose titles and names try to be something other than text."""

import attrs
import pytest

import deleve

AWKWARD = "<script>alert(1)</script> $x^$ [bold] \x1b[31m"


@attrs.frozen
class Boiler:
    action: str = deleve.parameter("what the work is called", default=AWKWARD)
    price: float = deleve.parameter("what the work costs", default=12.0)

    def build(self):
        return deleve.Model(range(10), self._wait, self._work)

    def _wait(self, scale):
        step = deleve.Step(scale + 1, time=1, cost={"fuel": scale}, measures={AWKWARD: 1})
        return step if scale < 9 else None

    def _work(self, scale):
        return {self.action: deleve.Step(0, cost={"$work$": self.price})} if scale else {}


@pytest.fixture(scope="session")
def awkward():
    """Descaling at 5 costs (10 + 12) / 5 = 4.4. The present rule, at 8, costs (28 + 12) / 8 = 5."""
    present = {"interventions": [{"state": state, "decision": AWKWARD} for state in (8, 9)]}
    return attrs.evolve(deleve.solve(Boiler(), strategy=present), title=AWKWARD)
