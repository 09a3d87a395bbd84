"""`python -m tests.auditor FIRST LAST [--jobs N]`, or `python -m tests.auditor SEED --show`."""

import argparse
import sys
import time
from collections import defaultdict
from functools import partial
from multiprocessing import Pool

from .runs import run_seed, shrink, story


def failed_check(rules, seed):
    violation = run_seed(seed, rules).violation
    return violation and violation.check


def survey(seeds, jobs, rules):
    began, failures = time.perf_counter(), defaultdict(list)
    if jobs > 1:
        with Pool(jobs) as pool:
            checks = pool.map(partial(failed_check, rules), seeds, chunksize=50)
    else:
        checks = map(partial(failed_check, rules), seeds)
    for seed, check in zip(seeds, checks, strict=True):
        if check:
            failures[check].append(seed)
    for check, failed in sorted(failures.items(), key=lambda item: -len(item[1])):
        print(f"{len(failed):6}  {check:40}", *failed[:8])
    pace = (time.perf_counter() - began) * 1000 / len(seeds)
    print(f"{sum(map(len, failures.values()))} of {len(seeds)} seeds failed, {pace:.1f} ms a seed")
    return bool(failures)


def show(seed, rules):
    run = run_seed(seed, rules)
    print(*story(shrink(run) if run.violation else run), sep="\n")
    return bool(run.violation)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.auditor", description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int, nargs="?", help="the last seed to run")
    parser.add_argument("--jobs", type=int, default=1, help="processes to run them in")
    parser.add_argument("--show", action="store_true", help="shrink one seed and print it")
    parser.add_argument("--rules", choices=("filings", "2026"), default="filings")
    args = parser.parse_args()
    last = args.first if args.last is None else args.last
    if last < args.first:
        parser.error("the last seed comes before the first")
    if args.show:
        return show(args.first, args.rules)
    return survey(range(args.first, last + 1), args.jobs, args.rules)


if __name__ == "__main__":
    sys.exit(main())
