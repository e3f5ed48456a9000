"""Diagrams in Graphviz's DOT language."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

from relalgebra.algebra.printing.names import printable
from relalgebra.algebra.symbols import NEVER
from relalgebra.render.diagrams.block_diagrams import frame_title
from relalgebra.render.diagrams.canvas import DOWN, GATE, PAPER, SHADE
from relalgebra.render.diagrams.labels import rate_text
from relalgebra.render.diagrams.outline import SHORTENED, Item, Outline, Role
from relalgebra.render.diagrams.state_diagrams import StateGraph

# Graphviz has no gate symbols, so every gate also says what it is.
_GATES = {"AND": "house", "PAND": "house", "OR": "trapezium", "POR": "trapezium", "VOTE": "hexagon"}
_LEAVES = {Role.EVENT: "ellipse", Role.CONSTANT: "pentagon", Role.CLOSED: "diamond"}
_FONT = 'fontname="Helvetica"'
_LONGEST_NAME = 1_000  # Graphviz refuses a string of 16 kB


def fault_tree_dot(outline: Outline) -> str:
    """One node for each distinct gate and event, so sharing shows as converging edges."""
    ids = {item: f"n{at}" for at, item in enumerate(outline.items)}
    lines = ["ordering=out", f"edge [dir=none, fontsize=10, {_FONT}]"]
    for item in outline.items:
        if item.first is not None:
            continue
        if item.inputs:
            vote = f" {item.threshold(working=False)}" if item.caption == "VOTE" else ""
            shape = _GATES.get(item.caption.removeprefix("strict "), "box")
            lines.append(
                _node(
                    ids[item],
                    [item.name, item.label, item.caption + vote, *item.notes],
                    shape,
                    GATE,
                )
            )
        else:
            lines.append(
                _node(ids[item], [item.name, item.label, *item.notes], _LEAVES[item.role], PAPER)
            )
        for part in item.inputs:
            label = f" [label={_quoted([_place(part)])}]" if _place(part) else ""
            lines.append(f"{ids[item]} -> {ids[part.first or part]}{label}")
    return _graph(lines, [SHORTENED] * outline.shortened)


def block_diagram_dot(outline: Outline) -> str:
    """Blocks between junctions, from left to right."""
    ids = {item: f"n{at}" for at, item in enumerate(outline.items)}
    ends: dict[Item, tuple[str, str]] = {}
    wires: list[tuple[str, str]] = []
    for item in reversed(outline.items):
        parts = [ends[part] for part in item.inputs]
        if not parts:
            ends[item] = ids[item], ids[item]
        elif item.network is not None:
            ends[item] = _graph_wires(item, ids[item], parts, wires)
        elif item.in_series:
            ends[item] = parts[0][0], parts[-1][1]
            wires += [(left[1], right[0]) for left, right in pairwise(parts)]
        else:
            fork, join = ends[item] = f"{ids[item]}_in", f"{ids[item]}_out"
            wires += [wire for start, end in parts for wire in ((fork, start), (end, join))]
    start, end = ends[outline.roots[0]]
    lines = ["rankdir=LR", "edge [dir=none]", "source [shape=point]", "sink [shape=point]"]
    lines += _blocks(outline, ids)
    lines += [f"{left} -> {right}" for left, right in [("source", start), *wires, (end, "sink")]]
    return _graph(lines, outline.legend(tree=False))


def state_diagram_dot(graph: StateGraph) -> str:
    """A node for each state, and a point that leads into each first one."""
    lines = ["rankdir=LR", f"edge [{_FONT}]"]
    for state, name in enumerate(graph.names):
        shape = "circle" if len(name) < 3 else "ellipse"
        lines.append(_node(f"s{state}", [name], shape, DOWN if state in graph.down else PAPER))
    for state, weight in graph.initial.items():
        label = _quoted([rate_text(weight)] * (weight != 1))
        lines += [f"start{state} [shape=point]", f"start{state} -> s{state} [label={label}]"]
    for (source, target), rate in graph.rates.items():
        lines.append(f"s{source} -> s{target} [label={_quoted([rate_text(rate)])}]")
    return _graph(lines, graph.legend)


def _graph_wires(
    item: Item, name: str, parts: list[tuple[str, str]], wires: list[tuple[str, str]]
) -> tuple[str, str]:
    """Add the links of a graph to `wires`, and return its two ends."""
    assert item.network is not None
    blocks, ends = iter(parts), {}
    for at, (node, block) in enumerate(item.network.nodes.items()):
        ends[node] = (f"{name}_{at}",) * 2 if block is NEVER else next(blocks)
    for one, other, block in item.network.links:
        stops = [ends[one][1], *(() if block is NEVER else next(blocks)), ends[other][0]]
        wires += zip(stops[::2], stops[1::2], strict=True)
    return ends[item.network.terminals[0]][0], ends[item.network.terminals[1]][1]


def _blocks(outline: Outline, ids: dict[Item, str]) -> list[str]:
    lines = []
    stack: list[tuple[Item | None, Item | None]] = [(root, None) for root in outline.roots[::-1]]
    while stack:
        item, parent = stack.pop()
        if item is None:
            lines.append("}")
            continue
        title = frame_title(item, parent).removesuffix(", inputs from the top")
        labels = [_place(item), title]
        if not item.inputs:
            fill = SHADE if item.repeated else GATE
            closed = "…" * (item.role is Role.CLOSED)
            lines.append(
                _node(
                    ids[item], [labels[0], item.name, item.label, closed, *item.notes], "box", fill
                )
            )
            continue
        if any(labels):
            lines.append(f"subgraph cluster_{ids[item]} {{ style=dashed; label={_quoted(labels)}")
            stack.append((None, None))
        if item.network is not None:
            blocks = enumerate(item.network.nodes.values())
            lines += [f"{ids[item]}_{at} [shape=point]" for at, block in blocks if block is NEVER]
        elif not item.in_series:
            lines.append(f"{ids[item]}_in [shape=point]")
            if item.caption == "VOTE":
                lines.append(_node(f"{ids[item]}_out", [item.threshold(True)], "circle", PAPER))
            else:
                lines.append(f"{ids[item]}_out [shape=point]")
        stack += [(part, item) for part in item.inputs[::-1]]
    return lines


def _place(item: Item) -> str:
    """Graphviz may swap inputs, so their order is spelled out."""
    return f"({item.position}) {item.purpose}".strip() if item.position else ""


def _graph(lines: list[str], legend: list[str]) -> str:
    caption = [f"label={_quoted(legend)}"] if legend else []
    lines = [f"graph [{_FONT}]", f"node [{_FONT}]", *lines, *caption]
    return "digraph {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


def _node(name: str, label: list[str], shape: str, fill: str) -> str:
    return f'{name} [label={_quoted(label)}, shape={shape}, style=filled, fillcolor="{fill}"]'


def _quoted(lines: Iterable[str]) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    shown = (line[:_LONGEST_NAME] + "…" * (len(line) > _LONGEST_NAME) for line in lines if line)
    return '"' + "\\n".join(printable(line).translate(escapes) for line in shown) + '"'
