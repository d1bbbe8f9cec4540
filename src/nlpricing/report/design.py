"""The tariff that best serves a study's goal: as a proposal, as plain data, and as a file."""

from dataclasses import replace

from nlpricing.display.policy import BestTariff
from nlpricing.io.tariffs import tariff_text
from nlpricing.model.schedule import Schedule
from nlpricing.policy.goal import Goal
from nlpricing.policy.segment import leaving_in_words
from nlpricing.report.findings import Findings
from nlpricing.report.records import Record, interval
from nlpricing.report.wording import SYNTHETIC_NOTICE, goal_in_words

DESIGNED = "Designed tariff"
"""Its name among the proposals."""


def design_tariff(findings: Findings, goal: Goal) -> BestTariff:
    """Search for all groups at once, since the constraints concern their total."""
    return findings.fit.best_tariff(goal, findings.baseline, findings.study.level)


def design_record(best: BestTariff, goal: Goal) -> Record:
    frontier = best.frontier.assign(tariff=[each.in_words() for each in best.frontier["schedule"]])
    goal = _as_searched(best, goal)
    level = best.table.attrs["total_today"]["revenue"] / best.table.attrs["bills"]
    return {
        "goal": vars(goal),
        "description": goal_in_words(vars(goal)),
        "schedule": _schedule(best.schedule),
        "gain": {
            name: interval(row, level) | {"optimism": row["optimism"]}
            for name, row in best.gain.to_dict("index").items()
        },
        "constraints": best.constraints.to_dict("index"),
        "notes": best.notes,
        "frontier": frontier.drop(columns="schedule").to_dict("records"),
    }


def _schedule(schedule: Schedule) -> Record:
    """Plain blocks have all their keys, as programs that read `summary.json` expect."""
    sheet = schedule.rate_sheet()
    blocks = {"limits": [], "rates": [], "fixed": 0.0, "minimum": 0.0, "jumps": None}
    return blocks | sheet if "rates" in sheet else sheet


def _as_searched(best: BestTariff, goal: Goal) -> Goal:
    return replace(goal, form=best.form, blocks=best.blocks)


def proposal_text(best: BestTariff, goal: Goal, synthetic: bool) -> str:
    said = [
        best.table.attrs.get("assumed"),
        leaving_in_words(goal.leaving),
        SYNTHETIC_NOTICE * synthetic,
    ]
    words = goal_in_words(vars(_as_searched(best, goal)))
    return tariff_text(best.schedule, [words, *filter(None, said)])
