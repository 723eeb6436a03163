"""The metrics of a simulated day that a measure may use, and a day's margin to a measure's limit."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from federates.meso.rail.model import RailModel
from federation.errors import InputError, choose_from
from fedway.rare.expressions import ZERO, Expr, Op, apply, variable
from fedway.rare.parser import ExpressionText, parse
from scenarios.rail import Railway

OF_THE_DAY = ("swdi_min", "worst_delay_min")
OF_A_TRAIN = ("delay_min", "gained_min")


@dataclass
class DayMetrics:
    """The metrics in use. Variable i of an expression is `columns[i]`: a metric's name and its trip."""

    railway: Railway
    columns: list[tuple[str, int]] = field(default_factory=list)

    def parse(self, written: ExpressionText) -> Expr:
        return parse(written, self._lookup, OF_A_TRAIN)

    def read(self, model: RailModel) -> list[float]:
        """The metrics of the day so far. An overdue train counts as late by the time that it is overdue."""
        if self.columns == [("swdi_min", 0)]:
            return [model.swdi_min()]
        entry_s, gained_s = model.delays_s()
        late_s = model.world.trains["arrived_s"] - self.railway.arrival_s
        delay_s = np.where(np.isnan(late_s), entry_s + gained_s, late_s)
        measured = self.railway.departure_s >= self.railway.rules["warm_up_s"][0]
        figures: dict[str, Callable[[int], float]] = {
            "swdi_min": lambda _: model.swdi_min(),
            "worst_delay_min": lambda _: delay_s[measured].max(initial=0.0) / 60,
            "delay_min": lambda trip: delay_s[trip] / 60,
            "gained_min": lambda trip: gained_s[trip] / 60,
        }
        return [float(figures[name](trip)) for name, trip in self.columns]

    def _lookup(self, text: str, _: bool, place: str) -> Expr:
        name, train = text.partition(" ")[::2]
        if name in OF_A_TRAIN and train not in self.railway.trip_index:
            cause = f"there is no train '{train}'" if train else f"'{name}' needs a train"
            example = f"Write it as in {name}({self.railway.trip_ids[0]})."
            raise InputError(place, cause, choose_from(train, self.railway.trip_ids) if train else example)
        if name not in OF_A_TRAIN and text not in OF_THE_DAY:
            raise InputError(
                place, f"a day has no figure '{text}'", choose_from(text, OF_THE_DAY + OF_A_TRAIN)
            )
        column = name, self.railway.trip_index[train] if train else 0
        if column not in self.columns:
            self.columns.append(column)
        return variable(self.columns.index(column), f"{name}({train})" if train else name)


def margin(reward: Expr) -> Expr | None:
    """The signed distance to the limit in a reward, as in `swdi_min > 90`: negative below it. Or None."""
    op, args = reward.op, reward.args
    if op in (Op.LESS, Op.AT_MOST):
        return apply(Op.SUB, args[1], args[0])
    if op is Op.MAX and ZERO in args:
        return args[args[0] == ZERO]
    inner = [found for found in map(margin, args[:1] if op in (Op.IF, Op.DIV) else args) if found]
    if not inner:
        return None
    if op is Op.NOT:
        return apply(Op.SUB, 0, inner[0])
    if op in (Op.AND, Op.MUL, Op.OR) and len(inner) == 2:
        return apply(Op.MAX if op is Op.OR else Op.MIN, *inner)
    return inner[0]
