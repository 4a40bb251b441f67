"""The ground's model, filter, calibration and sizing on published logs, by the public functions."""

import twin
from tests.support.needs import shared

STAVANGER, JULY = ("stavanger", "MeterOE403_doubleU45.csv.gz"), "2025-07-01"
SANDBOX, LINZ = ("beier", "Beier_Smith_Spitler_2011_SandBox.txt"), ("linz", "Linz.csv")
GELSENKIRCHEN = ("gew", "gew_2014.csv")
CONDUCTIVITY, GROUT = "borefield.ground.conductivity_w_per_mk", "borefield.filling.heat_capacity_j_per_m3k"


def files(site, log):
    return shared(f"sites/{site}.toml"), [shared(f"data/measured/{log}")]


def errors(rmse_k):
    return ", ".join(f"{name} {error_k:.3f} K" for name, error_k in rmse_k.items() if error_k is not None)


def print_calibration(case, **options):
    found = twin.calibrate(*files(*case), **options)
    fit, line = found.parameters[CONDUCTIVITY], found.line_source
    print(f"{case[0]} {options}: {fit.value:.2f} ({fit.low:.2f} to {fit.high:.2f}) W/(m K), ", end="")
    print(f"Rb {found.site.borefield.resistance_mk_per_w:.3f}; {errors(found.rmse_k)}")
    if line:
        print(f"  by the line source {line.conductivity_w_per_mk:.2f} W/(m K), Rb {line.resistance_mk_per_w:.3f}")


def main():
    run = twin.replay(*files(*STAVANGER))
    print(f"stavanger, whole log: {errors(run.rmse_k())}")
    print(f"stavanger, from {JULY}: {errors(run.rmse_k(JULY))}")
    print(f"sandbox: {errors(twin.replay(*files(*SANDBOX)).rmse_k())}")
    for test in (LINZ, SANDBOX):
        print_calibration(test, overrides={GROUT: None})
    print_calibration(STAVANGER, until=JULY)
    print_calibration(GELSENKIRCHEN, until="2014-07-01")
    print_calibration(GELSENKIRCHEN)


if __name__ == "__main__":
    main()
