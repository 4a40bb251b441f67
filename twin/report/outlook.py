"""The report of an outlook. The dashboard and the command line tell it in the same words."""

from collections.abc import Sequence

import pandas as pd

from twin.outlook.result import Limit, Outlook
from twin.outlook.sizing import Sizing
from twin.report.chart import Band, Chart, Line, Mark
from twin.report.content import KeyFigure, Report, Section, Table
from twin.report.ground import BRINE_AXIS, near_limits
from twin.report.inputs import file_names, log_labels, plant_inputs, site_labels, site_values
from twin.report.wording import amount, celsius, counted, energy, number, percent
from twin.site.model import Site

_BANDS = {
    "calibration": "cold and mild years, the calibration's intervals, the model's own error and a drift",
    "assumed": "cold and mild years, and assumed errors of the ground's values and of the model",
}


def outlook_report(outlook: Outlook, site: Site, logs: Sequence[str]) -> Report:
    return Report(
        title=site.name,
        subtitle=f"The ground for {counted(len(outlook.years), 'year')} ahead",
        labels=[f"Projection from a {outlook.load_from}", *log_labels(logs)] if logs else site_labels(site),
        findings=[*verdicts(outlook), trend(outlook), balance(outlook), *outlook.warnings],
        figures=_figures(outlook),
        sections=[
            Section("Brine over the years", [outlook_chart(outlook, site), years_table(outlook)]),
            Section("The check against the log", [check_table(outlook)]),
        ],
        inputs=({"Log": file_names(logs)} if logs else {"Load": f"A simulated year under {site.controller} control"})
        | plant_inputs(site),
        assumptions=[
            f"The {outlook.load_from}'s yearly load repeats, with no cut-out and no change of climate.",
            f"The 90 % bands cover {_BANDS[outlook.band_from]}. They do not cover a change in the building or its use.",
            "Brine is the mean of inlet and outlet while the pump runs. The limits apply where it leaves the ground.",
        ],
        appendix=[site_values(site)],
    )


def verdicts(outlook: Outlook) -> list[str]:
    """The limit that is in more danger comes first."""
    if not outlook.gives_advice:
        return ["The model does not follow the log well enough to say whether the limits hold, or what would help."]
    limits = [(outlook.lower_limit, "lower", "extraction"), (outlook.upper_limit, "upper", "injection")]
    limits.sort(key=lambda entry: (entry[0].first_year is None, entry[0].earliest_year is None))
    return [_verdict(*entry, len(outlook.years)) for entry in limits]


def trend(outlook: Outlook) -> str:
    first, last = outlook.years[0], outlook.years[-1]
    text = f"The lowest brine is {celsius(first.brine_min_c)} in the first year"
    return f"{text}." if first is last else f"{text}, and {celsius(last.brine_min_c)} in year {last.year}."


def balance(outlook: Outlook) -> str:
    heat = outlook.balance
    return (
        f"Each year {energy(heat.ground_extracted_kwh)} leave the ground and {energy(heat.ground_injected_kwh)} "
        f"enter it: an imbalance of {energy(heat.imbalance_kwh)}."
    )


def outlook_chart(outlook: Outlook, site: Site) -> Chart:
    years = pd.DataFrame(list(outlook.years))
    x = years["year"]
    marks: list[Mark] = [
        Band("Highest", x, years["brine_max_low_c"], years["brine_max_high_c"]),
        Line("Highest", x, years["brine_max_c"], "orange"),
        Band("Lowest", x, years["brine_min_low_c"], years["brine_min_high_c"]),
        Line("Lowest", x, years["brine_min_c"], "blue"),
        Line("Lowest leaving the ground", x, years["outlet_min_c"], "green", "dotted"),
        *near_limits(site, years["brine_min_low_c"].min(), years["brine_max_high_c"].max()),
    ]
    note = f"With 90 % bands, which cover {_BANDS[outlook.band_from]}."
    return Chart("Each year's lowest and highest brine", BRINE_AXIS, "Year of the outlook", marks, note, wide=True)


def check_table(outlook: Outlook) -> Table:
    if not (check := outlook.check):
        return Table("", (), [])
    ends = (
        ("Lowest", check.measured_min_c, check.modelled_min_c),
        ("Highest", check.measured_max_c, check.modelled_max_c),
    )
    rows = [
        (f"{end} brine", number(seen_c, 1), number(model_c, 1), number(abs(seen_c - model_c), 1))
        for end, seen_c, model_c in ends
    ]
    rows.append(("All readings (RMSE)", "", "", number(check.rmse_k, 1)))
    title = f"The model {'passes' if check.passed else 'fails'} its check on {counted(check.days, 'day')} of the log"
    note = f"To pass, no error may exceed {amount(check.tolerance_k, 'K', 1)}."
    return Table(title, ("", "Measured, °C", "Modelled, °C", "Error, K"), rows, note)


def sizing_findings(sizing: Sizing) -> list[str]:
    lengths = f"{counted(sizing.boreholes, 'borehole')} of {amount(sizing.length_m, 'm', 1)}"
    if sizing.boreholes > 1:
        lengths += f", {amount(sizing.total_length_m, 'm', 0)} in all"
    steady = amount(sizing.steady_length_m, "m", 1)
    return [
        f"{sizing.site} needs {lengths}, for {counted(sizing.years, 'year')} of the {sizing.load_from}.",
        f"The {sizing.limit} limit decides, in year {sizing.limit_year}. The brine leaves the ground at "
        f"{number(sizing.outlet_min_c, 1)} to {celsius(sizing.outlet_max_c)}.",
        f"Most sizing tools ignore the heat that a borehole stores. Their method gives {steady}.",
    ]


def years_table(outlook: Outlook, every: int = 1) -> Table:
    """Beyond ten years it shows one in `every`, besides the first, the last and any in which a limit is crossed."""
    telling = {1, len(outlook.years), outlook.lower_limit.first_year, outlook.upper_limit.first_year}
    shown = [
        year for year in outlook.years if year.year in telling or not year.year % every or len(outlook.years) <= 10
    ]
    rows = [
        (
            year.year,
            str(year.start),
            f"{number(year.brine_min_c, 1)} ± {year.brine_min_high_c - year.brine_min_c:.1f}",
            f"{number(year.brine_max_c, 1)} ± {year.brine_max_high_c - year.brine_max_c:.1f}",
            f"{number(year.outlet_min_c, 1)} to {number(year.outlet_max_c, 1)}",
        )
        for year in shown
    ]
    headings = ("Year", "From", "Lowest brine, °C", "Highest brine, °C", "Leaving the ground, °C")
    title = "Year by year" if len(shown) == len(outlook.years) else "Some of the years; --out and --json give all"
    note = "Lowest and highest are the mean of inlet and outlet. The limits apply to the brine leaving the ground."
    return Table(title, headings, rows, note, folded=len(rows) > 10)


def _verdict(limit: Limit, which: str, load: str, years: int) -> str:
    subject = f"The {which} limit of {celsius(limit.limit_c)} on the brine leaving the ground"
    if limit.first_year is None:
        doubt = f", though the band reaches it in year {limit.earliest_year}" if limit.earliest_year else ""
        return f"{subject} holds for {counted(years, 'year')}{doubt}."
    text = f"{subject} is crossed in year {limit.first_year}"
    if limit.earliest_year != limit.first_year:
        text += f", at worst in year {limit.earliest_year}"
    remedies = []
    if limit.less_load_fraction and limit.less_load_kwh:
        remedies.append(f"{percent(limit.less_load_fraction)} less {load} ({energy(limit.less_load_kwh)} a year)")
    if limit.regeneration_kwh:
        remedies.append(f"{energy(limit.regeneration_kwh)} of regeneration a year")
    remedy = f"It would hold with {' or with '.join(remedies)}." if remedies else "No change of load prevents it."
    return f"{text}. {remedy}"


def _figures(outlook: Outlook) -> list[KeyFigure]:
    last = outlook.years[-1]
    crossed = [limit.first_year for limit in (outlook.lower_limit, outlook.upper_limit) if limit.first_year]
    verdict = f"In year {min(crossed)}" if crossed else "No"
    low_k, high_k = last.brine_min_high_c - last.brine_min_c, last.brine_max_high_c - last.brine_max_c
    return [
        KeyFigure("A limit is crossed", verdict if outlook.gives_advice else "Not known", f"Up to year {last.year}"),
        KeyFigure(f"Lowest brine, year {last.year}", celsius(last.brine_min_c), f"± {amount(low_k, 'K', 1)}"),
        KeyFigure(f"Highest brine, year {last.year}", celsius(last.brine_max_c), f"± {amount(high_k, 'K', 1)}"),
        KeyFigure("Yearly imbalance", energy(outlook.balance.imbalance_kwh), "Put in minus taken out"),
    ]
