"""Time the package beside its peers, and say which of its targets hold.

Each contestant runs in a process of its own, on one thread and the same problems. A time is the
least CPU time of three calls after a warm-up, unless a benchmark's module says otherwise, so it
leaves out compiling and the first filling of caches. Peak memory is that of the whole process.

A peer is installed when first needed, and layup then compiles for some minutes. Nothing else uses
the network. The exit status is 0 if every target was measured and holds.
"""

import argparse
import importlib
import math
import os
import platform
import sys
from pathlib import Path

import peers
from report import Target, conclude

BENCHMARKS = (
    "triplets",
    "positions",
    "pairs",
    "fits",
    "tracklets",
    "planning",
    "threads",
    "scaling",
    "importing",
    "starting",
    "reading",
    "integrator",
    "propagation",
    "fields",
    "approaches",
    "occultations",
    "linking",
)


def find_survey():
    folder = os.environ.get("KRAMP_TEST_DATA")
    path = Path(folder or "") / "data" / "batch" / "survey.obs"
    return path if folder and path.is_file() else None


def read_options():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "names",
        nargs="*",
        metavar="BENCHMARK",
        help=f"any of {', '.join(BENCHMARKS)} (default: all)",
    )
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the benchmarks")
    parser.add_argument("--seed", type=int, default=1820, help="of the synthetic problems")
    parser.add_argument(
        "--survey",
        type=Path,
        default=find_survey(),
        metavar="FILE",
        help="80-column observations to fit (default: data/batch/survey.obs under "
        "$KRAMP_TEST_DATA, else a synthetic survey)",
    )
    peers.add_arguments(parser)
    options = parser.parse_intermixed_args()
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is named {unknown[0]!r}; choose from {', '.join(BENCHMARKS)}")
    if options.survey and not options.survey.is_file():
        parser.error(f"there is no file {options.survey}")
    return options


def main():
    options, targets = read_options(), []
    contestants = peers.Contestants(options)
    sys.stdout.reconfigure(line_buffering=True)
    print(
        f"Python {platform.python_version()} on {platform.system()} {platform.machine()}, "
        f"{os.cpu_count()} CPUs, load {os.getloadavg()[0]:.1f}"
    )
    # With a full cache, the compiler does not count in a contestant's peak memory.
    peers.execute([sys.executable, "-m", "kramp_astropy", "compile"], cwd=peers.HERE)
    for name in options.names or BENCHMARKS:
        module = importlib.import_module(name)
        print(f"\n== {module.__doc__.splitlines()[0]}")
        try:
            targets += module.benchmark(contestants, options)
        except peers.NotRun as error:
            print(f"{name} not run: {error}")
            targets.append(Target(name.title(), math.nan, ">=", math.nan))
    status = conclude(targets)
    if options.quick:
        print("The targets are meant for the full sizes: fixed costs weigh more with --quick.")
    return status


if __name__ == "__main__":
    sys.exit(main())
