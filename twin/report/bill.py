"""A measured plant's bill, part by part."""

from bus.messages.declarations import Plotted, declared
from bus.messages.feeds import Bill
from twin.report.content import Table
from twin.results.bill import bill_of
from twin.results.run import Run


def bill_table(run: Run) -> Table:
    """Empty where nothing was metered, or the site has no tariff and no prices of its own."""
    site, bill = run.site, bill_of(run.daily)
    synthetic = run.inputs.get("prices") == "synthetic"
    if bill is None or (synthetic and "tariff" not in site.model_fields_set):
        return Table("The bill", (), ())
    currency = site.tariff.currency
    rows = [(f"{part.label}, {currency}", bill[key]) for key, part in declared(Bill, Plotted) if bill[key]]
    rows.append((f"In all, {currency}", bill["cost"]))
    energies = {"Bought, kWh": bill.get("bought_kwh"), "Sold, kWh": bill.get("sold_kwh")}
    rows += [(name, kwh) for name, kwh in energies.items() if kwh]
    title = "The bill, at synthetic spot prices" if synthetic else "The bill"
    if (share := bill["metered_share"]) < 1:
        title += f", without the {max(1 - share, 0.001):.1%} of the time that lacks a reading or a price"
    return Table(title, ("Part", "Amount"), rows)
