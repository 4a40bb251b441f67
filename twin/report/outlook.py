"""The report of an outlook. The dashboard and the command line tell it in the same words."""

from collections.abc import Sequence

import pandas as pd

from twin.outlook.result import Limit, Outlook
from twin.report.chart import Band, Chart, Line, Mark
from twin.report.content import KeyFigure, Report, Section, Table
from twin.report.ground import BRINE_AXIS, near_limits
from twin.report.inputs import file_names, log_labels, plant_inputs, site_labels, site_values
from twin.report.wording import amount, celsius, counted, energy, number, percent
from twin.site.model import Site

_BANDS = {"calibration": "the calibration's intervals", "assumed": "assumed errors of the ground's values"}


def outlook_report(outlook: Outlook, site: Site, logs: Sequence[str]) -> Report:
    return Report(
        title=site.name,
        subtitle=f"The ground for {counted(len(outlook.years), 'year')} ahead",
        labels=["Projection from a log", *log_labels(logs)] if logs else site_labels(site),
        findings=[*outlook.warnings, *verdicts(outlook), trend(outlook), balance(outlook)],
        figures=_figures(outlook),
        sections=[Section("Brine over the years", [outlook_chart(outlook, site), years_table(outlook)])],
        inputs=({"Log": file_names(logs)} if logs else {"Load": f"A simulated year under {site.controller} control"})
        | plant_inputs(site),
        assumptions=[
            f"The {outlook.load_from}'s last year of load repeats, with no cut-out and no change of climate.",
            f"The 90 % bands come from {_BANDS[outlook.band_from]}. They do not cover a change of load.",
            "Brine is the mean of inlet and outlet while the pump runs. The limits hold where it leaves the ground.",
        ],
        appendix=[site_values(site)],
    )


def verdicts(outlook: Outlook) -> list[str]:
    """The limit that is in more danger comes first."""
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
    note = f"With 90 % bands, from {_BANDS[outlook.band_from]}."
    return Chart("Each year's lowest and highest brine", BRINE_AXIS, "Year from now", marks, note, wide=True)


def years_table(outlook: Outlook) -> Table:
    rows = [
        (
            year.year,
            str(year.start),
            f"{number(year.brine_min_c, 1)} ± {year.brine_min_high_c - year.brine_min_c:.1f}",
            f"{number(year.brine_max_c, 1)} ± {year.brine_max_high_c - year.brine_max_c:.1f}",
            f"{number(year.outlet_min_c, 1)} to {number(year.outlet_max_c, 1)}",
        )
        for year in outlook.years
    ]
    headings = ("Year", "From", "Lowest brine, °C", "Highest brine, °C", "Leaving the ground, °C")
    return Table("Year by year", headings, rows, folded=len(rows) > 30)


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
    low_k, high_k = last.brine_min_high_c - last.brine_min_c, last.brine_max_high_c - last.brine_max_c
    return [
        KeyFigure("A limit is crossed", f"In year {min(crossed)}" if crossed else "No", f"Up to year {last.year}"),
        KeyFigure(f"Lowest brine, year {last.year}", celsius(last.brine_min_c), f"± {amount(low_k, 'K', 1)}"),
        KeyFigure(f"Highest brine, year {last.year}", celsius(last.brine_max_c), f"± {amount(high_k, 'K', 1)}"),
        KeyFigure("Yearly imbalance", energy(outlook.balance.imbalance_kwh), "Put in, less taken out"),
    ]
