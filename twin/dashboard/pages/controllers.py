"""Controllers: the active one and its shadows, side by side."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from bus.messages.base import Record
from bus.messages.control import Command, Proposal
from bus.messages.feeds import COST_PARTS
from bus.messages.savings import Savings
from components.controllers.registry import suitable_controllers
from components.quantities import HOUR_S
from components.recorder.database import quoted
from twin.dashboard.sources import Snapshot
from twin.dashboard.state import setpoints_in_words
from twin.report.alarms import swaps_table
from twin.report.chart import COLOURS, Chart, Line
from twin.report.content import KeyFigure, Page, Section, Table
from twin.report.thinning import clock_title, read_thinned, recorded_span
from twin.report.wording import ABSENT, amount, duration, energy, listed, money, number, percent
from twin.results.run import Run

_SCORES = {
    "saved_cost": ("Money saved", "{currency}"),
    "added_discomfort_kh": ("Discomfort added", "K·h"),
    "saved_co2_kg": ("CO₂ saved", "kg"),
    "added_unmet_heat_kwh": ("Unmet heat added", "kWh"),
    "added_ground_kwh": ("Extra heat from the ground", "kWh"),
}
_CHARTED = ("saved_cost", "added_discomfort_kh", "saved_co2_kg")


class ControllerView(Record):
    name: str
    role: Literal["active", "shadow", "available"]
    reason: str = ""
    setpoints: dict[str, str] = Field(default_factory=dict)
    can_take_over: bool


def controllers_of(snapshot: Snapshot) -> list[ControllerView]:
    """Those that run, and beside a running twin all others that suit the site."""
    command, status = snapshot.message(Command), snapshot.status
    running = [
        ControllerView(
            name=name,
            role="active" if command and command.controller == name else "shadow",
            reason=proposal.reason or ("" if proposal.setpoints else "It made no proposal in the last tick."),
            setpoints=setpoints_in_words(proposal.setpoints),
            can_take_over=status is not None and status.chosen != name,
        )
        for name, proposal in sorted(snapshot.by_controller(Proposal).items())
    ]
    site = snapshot.run.site
    others = (
        set(suitable_controllers(site, site.controller_sources)) - {view.name for view in running} if status else set()
    )
    return [*running, *(ControllerView(name=name, role="available", can_take_over=True) for name in sorted(others))]


def controllers_page(snapshot: Snapshot) -> Page:
    run, savings = snapshot.run, dict(sorted(snapshot.by_controller(Savings).items()))
    alone = "To see what another controller would save, start the twin with --shadow NAME, such as --shadow economic."
    text = "What each would have saved against the plant as it ran, estimated on a model with the same weather."
    text += " Heat that is stored for later is not counted, so give it some days."
    if unscored := sorted(snapshot.by_controller(Proposal).keys() - savings.keys()):
        text += f" Started later, and not scored: {listed(unscored)}."
    return Page(
        findings=[] if savings else [alone],
        figures=list(_as_it_ran(run)),
        sections=[
            Section(
                "Side by side",
                [_score_table(savings, run), *_score_charts(list(savings), run)] if savings else [],
                text,
            ),
            Section("Changes of control", [swaps_table(run)]),
        ],
    )


def _as_it_ran(run: Run) -> Iterator[KeyFigure]:
    costs = [f"bill.{part}" for part in COST_PARTS]
    wanted = [*costs, "bill.co2_kg", "measurements.electricity_kw", "truth.discomfort_k"]
    with run.database() as database:
        known = [name for name in database.columns() if name in wanted]
        query = f"SELECT 0{''.join(f', total({quoted(name)})' for name in known)} FROM days WHERE statistic = 'sum'"
        sums = dict(zip(known, database.sql.execute(query).fetchone()[1:] if known else (), strict=True))
    hours, note = run.site.step_s / HOUR_S, f"In {duration(run.ticks * run.site.step_s)}"
    if "bill.co2_kg" in sums:
        is_metered = "measurements.electricity_kw" in sums or "heat_pump_electricity" not in run.derived
        basis = note if is_metered else f"{note}, from estimated electricity"
        priced = f"{basis}, at synthetic prices" if run.inputs.get("prices") == "synthetic" else basis
        yield KeyFigure("Cost", money(sum(sums.get(name, 0) for name in costs), run.site.tariff.currency), priced)
        yield KeyFigure("CO₂", amount(sums["bill.co2_kg"], "kg"), basis)
    if "measurements.electricity_kw" in sums:
        yield KeyFigure("Electricity", energy(sums["measurements.electricity_kw"] * hours), note)
    if run.site.zone and "truth.discomfort_k" in sums:
        discomfort_kh = sums["truth.discomfort_k"] * hours
        yield KeyFigure("Discomfort", amount(discomfort_kh, "K·h"), "Degrees outside the comfort band, times hours")


def _score_table(savings: dict[str, Savings], run: Run) -> Table:
    currency, scores = run.site.tariff.currency, savings.values()
    rows = [
        (f"{label}, {unit.format(currency=currency)}", *(number(getattr(score, field), 2) for score in scores))
        for field, (label, unit) in _SCORES.items()
    ]
    shares = ((score.saved_cost or 0) / score.model_cost if score.model_cost else None for score in scores)
    rows.insert(1, ("As a share of the cost", *map(percent, shares)))
    rows.append(("Estimated over", *(duration(HOUR_S * score.hours) if score.hours else ABSENT for score in scores)))
    longest = max(scores, key=lambda score: score.hours or 0)
    note = (
        f"As a check: the model's bill for the plant as it ran is {money(longest.model_cost, currency)}, "
        f"and the metered one is {money(longest.measured_cost, currency)}."
    )
    return Table("Money, comfort and CO₂", ["", *savings], rows, note if longest.measured_cost is not None else "")


def _score_charts(names: list[str], run: Run) -> Iterator[Chart]:
    columns = [f"{Savings.topic}/{name}.{field}" for field in _CHARTED for name in names]
    points = read_thinned(run, columns, *recorded_span(run))
    for field in _CHARTED:
        label, unit = _SCORES[field]
        sums = {name: points.mean[f"{Savings.topic}/{name}.{field}"] for name in names}
        lines = [Line(name, points.clock, sums[name], COLOURS[i % len(COLOURS)]) for i, name in enumerate(names)]
        if any(each.any() for each in sums.values()):
            y_title = f"So far, {unit.format(currency=run.site.tariff.currency)}"
            yield Chart(label, y_title, clock_title(run.site.timezone), lines)
