"""A third party's plugin with a closed form to check against, and traps for a batch to survive."""

import os
import time
from pathlib import Path
from typing import Literal

import attrs

from deleve import DeleveError, Distribution, Model, Step, parameter


@attrs.frozen
class Shelf:
    """Units leave a shelf one by one, and it is refilled at once when it is empty."""

    demand: Distribution = parameter("per unit of time; only its mean counts", at_least=0)
    order_cost: float = parameter("per refill", at_least=0)
    holding_cost: float = parameter("per unit, per unit of time", at_least=0)
    room: int = parameter("the largest refill", default=12, at_least=1)
    trap: Literal["none", "exit", "raise", "print", "gate"] = "none"

    def check(self):
        if self.room > 100 * self.holding_cost:
            raise DeleveError("room must be at most 100 times holding_cost.")

    def build(self):
        self._spring()
        return Model(range(self.room + 1), self._sell, self._refill, firm=True)

    def _sell(self, stock):
        cost_rate = {"holding": self.holding_cost * stock}
        rates = {stock - 1: self.demand.mean}
        return Step.at_rates(rates, cost_rate=cost_rate) if stock else None

    def _refill(self, stock):
        lots = () if stock else range(1, self.room + 1)
        cost = {"ordering": self.order_cost}
        return {lot: Step(lot, cost=cost, measures={"refills": 1}) for lot in lots}

    def write_strategy(self, strategy):
        return {"lot": dict(strategy.items())[0]}

    def read_strategy(self, terms):
        if terms["lot"] > self.room:
            raise DeleveError(f"strategy.lot is {terms['lot']}, but there is no room for that.")
        return {0: terms["lot"]}

    def _spring(self):
        if self.trap == "exit":
            os._exit(9)
        if self.trap == "raise":
            raise ZeroDivisionError("a slip")
        if self.trap == "print":
            print("a remark", flush=True)
        if self.trap == "gate":
            # The first process to come says who it is, and hangs until it is killed.
            gate = Path(os.environ["SHELF_GATE"])
            if not gate.exists():
                gate.write_text(f"{os.getpid()} {os.getppid()}\n")
                time.sleep(600)
