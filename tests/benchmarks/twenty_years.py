"""The twenty years of Laferrière and Cimmino (2019), beside the released commit."""

from tests.benchmarks.speed import beside_release, lean_montreal, print_heading

if __name__ == "__main__":
    print_heading()
    what = "Twenty years of `montreal-house` under `self-assist`, lean"
    beside_release(what, lean_montreal(years=20), "3", lean_montreal(days=1))
