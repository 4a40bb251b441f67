"""The report that suits a run."""

from datetime import datetime

from twin.report.content import Report
from twin.report.inputs import plant_inputs, run_labels
from twin.report.replay import replay_report
from twin.report.simulation import simulation_report
from twin.results.run import Run


def run_report(run: Run, score_from: datetime | None = None) -> Report:
    if not run.ticks:
        return Report(
            title=run.site.name,
            subtitle="A run that ended before its first tick",
            labels=run_labels(run),
            inputs=plant_inputs(run.site),
        )
    if run.mode == "simulated":
        return simulation_report(run, run.performance)
    return replay_report(run, run.performance, score_from)
