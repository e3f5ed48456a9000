"""`relalgebra cutsets`."""

import argparse
import sys
from typing import Any

from relalgebra.cli import common
from relalgebra.engine.measures.table import SHARED_OUT
from relalgebra.errors import LimitError, ModelError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser)
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--paths", action="store_true", help="minimal path sets instead")
    kind.add_argument("--sequences", action="store_true", help="minimal cut sequences instead")
    parser.add_argument(
        "--max-order", type=common.count, metavar="N", help="only those of at most N events"
    )
    parser.add_argument("--count", action="store_true", help="count them by order, and list none")
    ranked = parser.add_argument_group("cut sets ranked by probability, or by another measure")
    ranked.add_argument(
        "--time",
        type=common.time_or_long_run,
        metavar="T",
        help="the mission time; inf is the long run",
    )
    ranked.add_argument("--measure", choices=SHARED_OUT, help="default: unavailability")
    ranked.add_argument("--limit", type=common.count, metavar="N", help="only the N likeliest")
    ranked.add_argument(
        "--cutoff", type=common.probability, metavar="P", help="only those at least this likely"
    )
    ranked.add_argument(
        "--importance", action="store_true", help="list events by Fussell-Vesely instead"
    )
    common.add_json(parser)


def run(args: argparse.Namespace) -> int:
    ranking = (args.time, args.measure, args.limit, args.cutoff)
    if all(flag is None for flag in ranking) and not args.importance:
        return _listed(args)
    if args.paths or args.sequences or args.count or args.max_order is not None:
        raise ModelError(
            "--time, --limit and --cutoff rank cut sets, and do not go with --paths, --sequences, "
            "--max-order or --count; shorten the list with --limit N or --cutoff P"
        )
    return _ranked(args)


def _ranked(args: argparse.Namespace) -> int:
    model = common.load_model(args)
    measure = args.measure or "unavailability"
    time = common.default_time(model, measure) if args.time is None else args.time
    if time is None:
        raise ModelError("--limit, --cutoff and --importance need probabilities; give --time T")
    found = model.numeric().cut_sets(time, args.limit, float(args.cutoff or 0), measure)
    table: dict[str, list[Any]]
    if args.importance:
        shares = found.fussell_vesely
        table = {"event": list(shares), "fussell_vesely": list(shares.values())}
        if found._sets._is_labelled:
            table["label"] = [found._sets._labels_of([name]) for name in shares]
    else:
        table = found.columns()
    if common.write_csv(args, table):
        print(*found._totals(12), sep="\n", file=sys.stderr)
        return 0
    if args.json:
        if table.pop("cut set", None) is not None:
            table["members"] = [found._sets.names(row.events) for row in found]
        totals = dict(
            zip(("exact", "rare_event", "upper_bound"), found._sums().values(), strict=False)
        )
        common.print_json({"count": found.total, **table, **totals, "notes": found.notes})
        return 0
    print(found._sets.heading() if args.importance else found._heading())
    common.print_table(table)
    print(*found._totals(12), sep="\n")
    return 0


def _listed(args: argparse.Namespace) -> int:
    from relalgebra.engine.cutsets.listing import MAX_LISTED, count_text

    model = common.load_model(args)
    find = (
        model.path_sets if args.paths else model.cut_sequences if args.sequences else model.cut_sets
    )
    found = find(args.max_order)
    if not args.count and found.count > MAX_LISTED:
        raise LimitError(
            f"there are {found.heading()}, and at most {MAX_LISTED:,} are listed; "
            "give --max-order N, --count, or --time T --limit N"
        )
    orders = found.by_order()
    if args.csv is not None:
        members = [] if args.count else list(found)
        listed: dict[str, list[Any]] = {
            "order": list(map(len, members)),
            found.noun: list(map(found.line, members)),
        }
        if found._is_labelled:
            listed["label"] = list(map(found._labels_of, members))
        counted = {"order": list(orders), "count": list(orders.values())}
        if common.write_csv(args, counted if args.count else listed):
            return 0
    if args.json:
        result = {"count": found.count, "order": list(orders), "by_order": list(orders.values())}
        listing: dict[str, list[Any]]
        listing = {} if args.count else {"members": [found.names(member) for member in found]}
        if found._is_labelled and not args.count:
            listing["label"] = list(map(found._labels_of, found))
        common.print_json(result | listing)
        return 0
    print(found.heading())
    if not args.count:
        for line in found._labelled_lines(found):
            print(line)
    elif orders:
        common.print_table({"order": list(orders), "count": list(map(count_text, orders.values()))})
    return 0
