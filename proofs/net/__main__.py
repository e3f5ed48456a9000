"""Hold the package against the explicit chain on a range of seeds, and print what fails."""

import argparse
import re
import sys
from collections import Counter, defaultdict
from contextlib import suppress
from functools import lru_cache

from proofs.net.generator import random_system
from proofs.net.measures import Measures
from proofs.net.routes import CHEAP, DEAR, ROUTES, ask, shrunk, states_for

VERDICTS = ("right", "refused", "slow", "wrong", "crashed")
SETS = {"cheap": CHEAP, "dear": DEAR, "all": CHEAP + DEAR}


def arguments():
    parser = argparse.ArgumentParser(prog="python -m proofs.net", description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("end", type=int, nargs="?", help="the seed to stop before")
    parser.add_argument("--routes", nargs="+", choices=[*ROUTES, *SETS], default=["cheap"])
    parser.add_argument("--seconds", type=float, default=5, help="of CPU time for one question")
    parser.add_argument("--states", type=int, help="the most that a model may have")
    parser.add_argument("--whole", action="store_true", help="do not shrink a model that fails")
    parser.add_argument("--refusals", action="store_true", help="count the refusals by message")
    options = parser.parse_args()
    chosen = (SETS.get(name) or [ROUTES[name]] for name in options.routes)
    options.routes = [route.__name__ for routes in chosen for route in routes]
    return options


@lru_cache(maxsize=2)
def solved(seed, states):
    system = random_system(seed, states)
    return system, Measures(system)


def report(seed, failures, options):
    topics = ", ".join(dict.fromkeys(failure.question.topic for failure in failures))
    failure = failures[0] if options.whole else shrunk(failures[0], options.seconds)
    print(f"# seed {seed}, {failure.route}: {topics}\n{failure.program()}\n", flush=True)


def main():
    options = arguments()
    counts = defaultdict(Counter)
    refusals = defaultdict(list)
    failing = []
    done = 0
    with suppress(KeyboardInterrupt):  # what is done by then is summed up
        for seed in range(options.first, options.end or options.first + 1):
            for route in options.routes:
                system, right = solved(seed, options.states or states_for(route))
                outcomes = list(ask(system, route, right, options.seconds))
                counts[route].update(outcome.verdict for outcome in outcomes)
                for outcome in outcomes:
                    if outcome.verdict == "refused":
                        refusals[
                            re.sub(r"(\b([A-G]|\d+)\b,? ?)+", "… ", str(outcome.answer))[:90]
                        ].append(seed)
                if failures := [outcome for outcome in outcomes if outcome.failed]:
                    failing.append(seed)
                    report(seed, failures, options)
            done += 1
    if options.refusals:
        for message, seeds in sorted(refusals.items(), key=lambda item: -len(item[1])):
            print(f"# {len(seeds)} refusals, as of seed {seeds[0]}: {message}")
    print(f"# {done} seeds")
    for route, count in counts.items():
        print(f"# {route}: " + ", ".join(f"{count[verdict]} {verdict}" for verdict in VERDICTS))
    if failing:
        print("# failing seeds:", *dict.fromkeys(failing))
    return bool(failing)


if __name__ == "__main__":
    sys.exit(main())
