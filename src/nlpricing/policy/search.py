"""Raise some of a tariff's measures as far as floors on the others allow."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import scipy

from nlpricing.common.arrays import Array
from nlpricing.common.progress import Stage, counted
from nlpricing.model.blocks import Blocks
from nlpricing.model.schedule import Schedule
from nlpricing.policy.linear_model import LinearModel
from nlpricing.policy.tariffs import TariffSpace

TOLERANCE = 1e-9
"""The share of the baseline by which a constraint may be missed: rounding error and no more."""

_EXPLORED = (3, 4)
"""The numbers of blocks at which a growing tariff must also beat a search from many starts."""

_FEW, _RUNS = 8, 5
"""A slope costs a trial for each rate and limit. Beyond few blocks, neighbours move in runs."""

_REACH, _SHRINKS, _REFINEMENTS = 0.1, 5, 10
"""How far a rate may first move, how often a failed move is cut to a third, and the most moves."""

_MOST_STARTS, _SCREENED, _SHORT_STEPS = 5, 12, 6
"""The most random starts, the random tariffs tried for each, and the steps of each short search."""

_STEP = 0.025
"""The finite difference. Where rates fall, ranks jump between blocks, and it must span several."""

_STRETCH = 30
"""SLSQP first assumes a curvature of one. That of a measure is nearer to one in this many."""

_PENALTY = 5
"""The cost of a missed floor in an unfinished search. It exceeds a floor's usual multiplier."""

_MARGINS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
"""Jumps keep a step from landing on a floor exactly, so it aims further and further inside."""

_SLIGHT = 1e-4
"""What a measure may lose for the sake of round numbers."""

_POINT_DECIMALS, _MEASURE_DECIMALS = 6, 10
"""Rounding keeps the processor's last digits from growing into another path of the search."""

_TIE = 1e-5
"""Objectives closer than this differ by the roughness of the ranks alone."""


@dataclass(frozen=True)
class Trial:
    point: Array
    tiers: Blocks
    schedule: Schedule
    measures: Array


class _StalledError(Exception):
    """The steps have become far shorter than its slopes can resolve."""


class Search:
    """Maximise t such that measures >= floors + t in the `raised` rows, and >= floors elsewhere.

    One form serves an objective, a point of the frontier, and the constraint that is nearest.
    """

    def __init__(
        self,
        tariffs: TariffSpace,
        measure: Callable[[Schedule], Array],
        floors: Array,
        raised: Array,
    ) -> None:
        self._tariffs, self._measure = tariffs, measure
        self._rows = raised | np.isfinite(floors)
        self._floors = np.where(np.isfinite(floors), floors, 0)[self._rows]
        self._raised = raised[self._rows]

    def attempt(self, point: Array) -> Trial:
        point = self._on_grid(point)
        return self._trial(point, self._tariffs.tiers(point))

    def _trial(self, point: Array, tiers: Blocks) -> Trial:
        schedule = self._tariffs.template(tiers)
        return Trial(point, tiers, schedule, self._measure(schedule))

    def objective(self, trial: Trial) -> float:
        """Return t."""
        return float(self._slack(trial)[self._raised].min())

    def shortfall(self, trial: Trial) -> float:
        """Return how far the worst floor is missed, or zero."""
        return max(-float(self._slack(trial)[~self._raised].min(initial=0)) - TOLERANCE, 0)

    def best(self, trials: Iterable[Trial]) -> Trial:
        """Return the highest that meets the floors, or else the one that misses them least."""
        return max(trials, key=lambda trial: (-self.shortfall(trial), self.objective(trial)))

    def run(self, *known: Trial) -> Trial:
        """Grow the best tariff of fewer blocks, so that many starts are paid for only with few."""
        tariffs, blocks = self._tariffs, self._tariffs.blocks
        if blocks <= _EXPLORED[0] or not tariffs.limits:
            return self.finish(self._explore(*known))
        fewer = blocks - 1 if blocks <= _FEW else 2 ** int(np.log2(blocks - 1))
        coarse = self._within(replace(tariffs, blocks=fewer)).run()
        # Buyers jump over a fall in rates, and no slope shows that smaller steps would do better.
        grown = self._refine(self.attempt(tariffs.smoothed(coarse.point)), blocks, _REFINEMENTS)
        same = self.attempt(tariffs.split(coarse.point))
        # Today's jumps and allowances stay only with today's blocks, so fewer are a poor guide.
        if blocks in _EXPLORED or tariffs.template.is_like_today:
            known = (self._explore(*known),)
        best = self.best([grown, same, self.attempt(tariffs.starts(0)[0]), *known])
        return grown if best is grown else self._refine(best, blocks, _REFINEMENTS)

    def finish(self, optimum: Trial, steps: int = 30) -> Trial:
        """Free each rate and limit of an optimum in which they have moved only in runs."""
        blocks = self._tariffs.blocks
        return optimum if blocks <= _FEW else self._refine(optimum, blocks, steps)

    def _explore(self, *known: Trial) -> Trial:
        """Make short searches from several starts, as there are local optima. Finish the best."""
        count = min(self._tariffs.blocks + self._tariffs.limits, _MOST_STARTS)
        today, *others = map(self.attempt, self._tariffs.starts(count * _SCREENED))
        starts = [*known, today, *sorted(others, key=self._merit, reverse=True)[:count]]
        tried = counted(starts, Stage.SEARCHING, "starts")
        if self._tariffs.blocks > _FEW:
            return self._climb(self.best(self.maximise(start, _SHORT_STEPS) for start in tried), 30)
        paths = [trial for start in tried for trial in self._path(start, _SHORT_STEPS)]
        optimum = self.best([*paths, self.maximise(max(paths, key=self._merit))])
        # A block that does little has slopes near zero, so no step would put it to better use.
        for _ in counted(range(self._tariffs.limits), Stage.SEARCHING, "limits"):
            merged = map(self.attempt, self._tariffs.merged(optimum.point))
            other = self.maximise(max(merged, key=self._merit))
            gain = (
                -np.inf
                if self.shortfall(other)
                else self.objective(other) - self.objective(optimum)
            )
            optimum = other if gain > -_TIE else self.best([optimum, other])
            if gain < _TIE:
                break
        return optimum

    def maximise(self, start: Trial, steps: int = 30) -> Trial:
        """Return the optimum near a start. Beyond few blocks, neighbours move in runs."""
        if self._tariffs.blocks > _FEW:
            return self._refine(start, _RUNS, steps)
        return self._climb(start, steps)

    def _climb(self, start: Trial, steps: int) -> Trial:
        path = self._path(start, steps)
        end, missed = max(path, key=self._merit), np.zeros(len(self._floors), bool)
        for margin in _MARGINS:
            if self.shortfall(end):
                missed |= (self._slack(end) < -TOLERANCE) & ~self._raised
                end = self.best(self._path(end, 2, aim=margin * missed))
        return self.best([*path, end])

    def round_limits(self, optimum: Trial) -> Trial:
        """Move the limits to round numbers, if the rates can make up for it."""
        for tariffs in self._tariffs.with_round_limits(optimum.tiers):
            search = self._within(tariffs)
            other = search.maximise(search.attempt(optimum.point), steps=5)
            if (
                not self.shortfall(other)
                and self.objective(other) > self.objective(optimum) - _SLIGHT
            ):
                return other
        return optimum

    def tidy(self, trial: Trial) -> Trial:
        """Level the top blocks that nobody reaches, and drop digits, while that costs nothing."""

        def serves(other: Trial) -> bool:
            moved = np.abs(self._slack(other) - self._slack(trial)).max()
            return moved < _SLIGHT and not self.shortfall(other)

        plain = trial
        for last in reversed(range(self._tariffs.blocks - 1)):
            point = plain.point.copy()
            point[last : self._tariffs.blocks] = point[last]
            if not serves(shorter := self.attempt(point)):
                break
            plain = shorter
        for tiers in self._tariffs.rounded(plain.tiers):
            if serves(rounded := self._trial(plain.point, tiers)):
                return rounded
        return plain

    def _within(self, tariffs: TariffSpace) -> "Search":
        search = copy(self)
        search._tariffs = tariffs
        return search

    def _on_grid(self, point: Array) -> Array:
        return self._tariffs.nearest(point.round(_POINT_DECIMALS))

    def _merit(self, trial: Trial) -> float:
        return self.objective(trial) - _PENALTY * self.shortfall(trial)

    def _slack(self, trial: Trial) -> Array:
        return np.asarray(trial.measures[self._rows].round(_MEASURE_DECIMALS) - self._floors)

    def _path(self, start: Trial, steps: int, aim: Array | None = None) -> list[Trial]:
        """Return all that SLSQP tries, since it may end on neither the best nor a feasible one.

        With `aim` it does not maximise, and takes the shortest way to that much slack.
        """
        path, lift = [start], self._raised.astype(float)
        order, gaps = self._tariffs.order
        order = np.pad(order, [(0, 0), (0, 1)])
        free = np.eye(len(start.point))[: self._tariffs.blocks + self._tariffs.limits]
        downhill = np.append(np.zeros(len(start.point)), -float(aim is None))

        def visit(x: Array) -> Trial:
            move = np.abs(self._on_grid(x[:-1]) - path[-1].point).max()
            if move > 1e-12:
                path.append(self.attempt(x[:-1]))
                if move < _STEP / 30:
                    raise _StalledError
            return path[-1]

        def slack(x: Array) -> Array:
            own = self._slack(visit(x)) - (0 if aim is None else aim)
            return np.append(_STRETCH * own - lift * x[-1], order @ x - gaps)

        def slopes(x: Array) -> Array:
            own = self._slopes(visit(x), free) @ free
            return np.vstack([np.column_stack([_STRETCH * own, -lift]), order])

        with suppress(_StalledError):
            scipy.optimize.minimize(
                lambda x: (downhill @ x, downhill),
                np.append(start.point, _STRETCH * self.objective(start)),
                jac=True,
                method="SLSQP",
                bounds=[*self._tariffs.bounds.T, (None, None)],
                constraints={"type": "ineq", "fun": slack, "jac": slopes},
                options={"maxiter": steps, "ftol": 1e-5},
            )
        return path

    def _refine(self, start: Trial, runs: int, steps: int) -> Trial:
        """Improve a good tariff by linear programs, each within a reach of the last tariff.

        SLSQP's first steps are long, and would throw away what a good start has found.
        """
        tariffs, path, at = self._tariffs, [start], start
        directions = tariffs.directions(start.point, runs, _STEP)
        moves_rates = directions[:, : tariffs.blocks].any(axis=1)
        # Limits lie closer together as the blocks grow in number.
        reach = _REACH * np.where(moves_rates, 1, 4 / tariffs.blocks)
        last = np.zeros(len(directions))
        for _ in range(steps):
            slopes = self._slopes(at, directions)
            model = LinearModel(tariffs, at.point, directions, slopes, self._raised)
            for _ in range(_SHRINKS):
                trial, amounts = self._move(at, model, reach)
                path.append(trial)
                if self._merit(trial) > self._merit(at) or self.best([at, trial]) is not at:
                    break
                reach = reach / 3
            else:
                break
            if not self.shortfall(trial) and abs(self._merit(trial) - self._merit(at)) < _TIE:
                break
            # A move that turns back has passed a peak, and one at its full reach is short of it.
            reach = reach * np.select(
                [amounts * last < 0, abs(amounts) > 0.99 * reach], [0.5, 1.5], 1
            )
            at, last = trial, amounts
        return self.best(path)

    def _move(self, at: Trial, model: LinearModel, reach: Array) -> tuple[Trial, Array]:
        """Try the model's best move. If it misses a floor, allow for the model's error there."""
        slack = self._slack(at)
        for margin in _MARGINS[:3]:
            amounts = model.best_amounts(slack - margin * ~self._raised, reach)
            trial = self.attempt(at.point + amounts @ model.directions)
            hopeless = not self.shortfall(at) and self.objective(trial) < self.objective(at)
            if hopeless or not self.shortfall(trial):
                break
            slack = self._slack(trial) - model.slopes @ amounts
        return trial, amounts

    def _slopes(self, at: Trial, directions: Array) -> Array:
        tariffs = self._tariffs
        steps = tariffs.steps(at.point, directions, _STEP)
        points = at.point + steps[:, None] * directions
        moved = [self._trial(point, tariffs.tiers(point)).measures for point in points]
        rises = np.round(moved, _MEASURE_DECIMALS) - at.measures.round(_MEASURE_DECIMALS)
        return np.asarray(rises.T[self._rows] / steps)
