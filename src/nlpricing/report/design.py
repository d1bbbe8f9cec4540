"""The tariff that best serves a study's goal: as a proposal, as plain data, and as a file."""

from dataclasses import replace

from nlpricing.common.errors import NotIdentifiedError
from nlpricing.display.policy import BestTariff
from nlpricing.io.tariffs import tariff_text
from nlpricing.model.schedule import Schedule
from nlpricing.policy.goal import Goal
from nlpricing.report.findings import Findings
from nlpricing.report.records import Record
from nlpricing.report.wording import SYNTHETIC_NOTICE, goal_in_words

DESIGNED = "Designed tariff"
"""Its name among the proposals."""


def design_tariff(findings: Findings, goal: Goal) -> BestTariff:
    """Search for all estimated groups at once, since the constraints concern their total."""
    if unfit := [group for group in findings.fit.groups if group not in findings.predictable]:
        group = unfit[0]
        where = "" if group is None else f" for group {group}"
        mend = "" if group is None else " Leave the group out with --where to design for the rest."
        raise NotIdentifiedError(
            f"No tariff was designed, since the estimates{where} cannot predict its effect. "
            f"{findings.verdicts[group].words} `nlpricing estimate` gives the full report.{mend}"
        )
    return findings.fit.best_tariff(
        goal, findings.baseline, findings.diagnostics, findings.study.level
    )


def design_record(best: BestTariff, goal: Goal) -> Record:
    frontier = best.frontier.assign(tariff=[each.in_words() for each in best.frontier["schedule"]])
    goal = replace(goal, form=best.form)
    return {
        "goal": vars(goal),
        "description": goal_in_words(vars(goal)),
        "schedule": _schedule(best.schedule),
        "gain": best.gain.to_dict("index"),
        "constraints": best.constraints.to_dict("index"),
        "notes": best.notes,
        "frontier": frontier.drop(columns="schedule").to_dict("records"),
    }


def _schedule(schedule: Schedule) -> Record:
    """Plain blocks have all their keys, as programs that read `summary.json` expect."""
    sheet = schedule.rate_sheet()
    blocks = {"limits": [], "rates": [], "fixed": 0.0, "minimum": 0.0, "jumps": None}
    return blocks | sheet if "rates" in sheet else sheet


def proposal_text(best: BestTariff, goal: Goal, synthetic: bool) -> str:
    comments = [goal_in_words(vars(goal) | {"form": best.form}), *[SYNTHETIC_NOTICE] * synthetic]
    return "".join(f"# {line}\n" for line in comments) + tariff_text(best.schedule)
