"""Every run of the reference cases against its figures: python -m benchmarks.accuracy [NAME ...]

A NAME is a case, a run, or one of equilibria, diagram, cycles and bifurcation.
"""

import sys

from benchmarks import cases


def main(wanted):
    failed, worst = 0, {}
    print(f"{'run':<30}{'points':>7}{'extra':>6}{'steps':>7}  {'location':>9}  verdict")
    for name in cases.names():
        for run in cases.case(name)["runs"]:
            if wanted and not {name, run["name"], run["do"]} & set(wanted):
                continue
            try:
                comparison = cases.compare(name, run["name"])
            except Exception as error:  # one broken run must not hide the others
                print(f"{run['name']:<30} raised {error!r}")
                failed += 1
                continue
            found = cases.result(name, run["name"])
            steps = sum(map(len, getattr(found, "branches", [found])))
            location = max((v for k, v in comparison.worst.items() if "location" in k), default=0)
            print(
                f"{run['name']:<30}{comparison.expected:>7}{len(comparison.extra):>6}{steps:>7}"
                f"  {location:>9.1e}  {'FAILED' if comparison.faults else 'ok'}",
                flush=True,
            )
            for line in [*comparison.faults, *(f"extra: {p!r}" for p in comparison.extra)]:
                print(f"    {line}")
            failed += bool(comparison.faults)
            for sort, error in comparison.worst.items():
                worst[sort] = max(worst.get(sort, 0.0), error)
    print("\nLargest relative errors")
    for sort, error in worst.items():
        print(f"  {sort:<22}{error:.1e}")
    print(f"{failed} run(s) failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
