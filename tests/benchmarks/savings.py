"""A shadow's estimated saving beside what it saves when it is put in control of the same simulated plant."""

import twin

CASES = (("helsinki-house", "qualitative"), ("espoo-campus", "cost-effective"))


def main():
    for name, shadow in CASES:
        for share in (1.0, 0.95):
            cop_factor = share * twin.load_site(name).heat_pump.heating.cop_factor
            truth = {"simulator.truth.heat_pump.heating.cop_factor": cop_factor}
            given = {"start": "2023-01-01", "days": 30, "overrides": truth}
            cost = twin.simulate(name, controller=shadow, lean=True, **given).totals["cost"]
            watched = twin.simulate(name, controller="conventional", shadow=[shadow], **given)
            bill, estimate = watched.totals["cost"], watched.series([f"savings/{shadow}.saved_cost"]).iloc[-1, 0]
            print(
                f"{name}, {shadow}, the plant's COP {share:.0%} of the model's: "
                f"bill {bill:.2f}, estimated saving {estimate:.2f}, real saving {bill - cost:.2f}"
            )


if __name__ == "__main__":
    main()
