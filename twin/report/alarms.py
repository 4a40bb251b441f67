"""A run's alarms and swaps, in words and as tables."""

from collections import Counter
from datetime import UTC, datetime

from twin.report.content import Section, Table
from twin.report.wording import counted, day_and_time, listed
from twin.results.run import Run

MOST_ROWS = 200


def alarm_finding(run: Run) -> str:
    if not run.alarms:
        return "No alarm was raised."
    kinds = Counter(alarm["kind"].replace("_", " ") for alarm in run.alarms)
    standing = sum(alarm["cleared"] is None for alarm in run.alarms)
    by_kind = listed([f"“{kind}”" + (f" ({count})" if len(kinds) > 1 else "") for kind, count in kinds.most_common()])
    outcome = f"{standing} had not cleared by the end" if standing else "All had cleared by the end"
    return f"The twin raised {counted(len(run.alarms), 'alarm')}: {by_kind}. {outcome}."


def events_section(run: Run) -> Section:
    def when(text: str | None) -> str:
        return day_and_time(datetime.fromisoformat(text), run.site.timezone) if text else "Not yet"

    alarms = [(when(alarm["time"]), when(alarm["cleared"]), alarm["message"]) for alarm in run.alarms[-MOST_ROWS:]]
    note = f"The last {MOST_ROWS} of {len(run.alarms):,}." if len(run.alarms) > MOST_ROWS else ""
    table = Table("Alarms", ("Raised", "Cleared", "What"), alarms, note, words=True, folded=len(alarms) > 25)
    return Section("Events", [table, swaps_table(run)])


def swaps_table(run: Run) -> Table:
    with run.database() as database:
        swaps = [event for event in database.events() if event.type == "swap"][-MOST_ROWS:]
    rows = [
        (day_and_time(datetime.fromtimestamp(swap.time, UTC), run.site.timezone), swap.signal, swap.message)
        for swap in swaps
    ]
    return Table("Swaps", ("When", "To", "Why"), rows, words=True)
