"""The bundled sites' baseline cases beside their papers'. It needs the reference data."""

import sys

from tests.support.baselines import BASELINES, figures


def main():
    for site in sys.argv[1:] or BASELINES:
        ours = figures(site)
        print(f"{site}: cost {ours['cost']:,.1f} a year, unmet heat {ours['unmet_heat_kwh']:.1f} kWh")
        for name, published in BASELINES[site].published.items():
            print(f"  {name:22} {ours[name]:12,.3f}  paper {published:,}", flush=True)


if __name__ == "__main__":
    main()
