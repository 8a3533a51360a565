"""Counts the fits with the status ok that a slow optimiser beats by more than 0.01 in log-likelihood.

Usage: python -m benchmarks.sweeps.run [ESTIMATOR...] [--series N] [--starts N] [--first-seed N]
"""

import argparse
import functools
import re
from collections import Counter

import duckcop
from benchmarks.sweeps import cir, dynamic, garch

TOLERANCE = 0.01
ESTIMATORS = {
    "garch": functools.partial(garch.trial, volatility="garch"),
    "gjr": functools.partial(garch.trial, volatility="gjr"),
    "tv_gaussian": functools.partial(dynamic.trial, family="gaussian"),
    "tv_sjc": functools.partial(dynamic.trial, family="sjc"),
    "cir": cir.trial,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("estimators", nargs="*", metavar="ESTIMATOR", help=", ".join(ESTIMATORS))
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--starts", type=int, default=24)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.series)
    print("| Estimator | Statuses | Matched | Beaten (seed: by) |\n|---|---|--:|---|")
    with duckcop.connect() as con:
        for name in arguments.estimators or ESTIMATORS:
            trials = {seed: ESTIMATORS[name](con, seed, arguments.starts) for seed in seeds}
            statuses = Counter(re.split("[:,;]", trial.status)[0] for trial in trials.values())
            matched = sum(abs(trial.shortfall) <= TOLERANCE for trial in trials.values())
            beaten = [f"{seed}: {t.shortfall:.2f}" for seed, t in trials.items() if t.shortfall > TOLERANCE]
            counts = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
            print(f"| {name} | {counts} | {matched} | {', '.join(beaten) or 'none'} |", flush=True)


if __name__ == "__main__":
    main()
