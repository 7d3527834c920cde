"""Change a model solution one operator at a time: swap it, flip its operands, or drop a term."""

import ast
import copy
import tomllib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

SWAPS: dict[type, list[type]] = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.Pow: [ast.Mult],
    ast.MatMult: [ast.Mult],
    ast.FloorDiv: [ast.Mult],
    ast.Mod: [ast.FloorDiv],
    ast.BitOr: [ast.BitAnd],
    ast.BitAnd: [ast.BitOr],
    ast.Lt: [ast.Gt, ast.LtE],
    ast.LtE: [ast.GtE, ast.Lt],
    ast.Gt: [ast.Lt, ast.GtE],
    ast.GtE: [ast.LtE, ast.Gt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.NotIn: [ast.In],
}
COMMUTATIVE = ast.Add | ast.Mult | ast.BitOr | ast.BitAnd


def mutants(source: str) -> dict[str, str]:
    """Each mutant's source, under a name such as ``a + b -> a - b``."""
    tree, found, seen = ast.parse(source), {}, Counter()
    # An assertion is no part of what a solution returns.
    asserted = {id(x) for n in ast.walk(tree) if isinstance(n, ast.Assert) for x in ast.walk(n)}
    for node in ast.walk(tree):
        for changed in _changes(node) if id(node) not in asserted else ():
            name = f"{ast.unparse(node)} -> {ast.unparse(changed)}"
            if ast.dump(changed) == ast.dump(node):
                continue
            seen[name] += 1
            # deepcopy takes a node that is in its memo to have been copied already.
            mutant = ast.unparse(copy.deepcopy(tree, {id(node): changed}))
            found[name + f" (number {seen[name]})" * (seen[name] > 1)] = mutant
    return found


def excused() -> dict[str, dict[str, str]]:
    """The mutants that are right answers too, with the reasons, by exercise."""
    listing = tomllib.loads(Path(__file__).with_name("right_mutants.toml").read_text("utf-8"))
    return {
        exercise: {name: reason for reason, names in groups.items() for name in names}
        for exercise, groups in listing.items()
    }


def _changes(node: ast.AST) -> Iterator[ast.AST]:
    def edited(**fields: object) -> ast.AST:
        changed = copy.copy(node)
        vars(changed).update(fields)
        return changed

    if isinstance(node, ast.BinOp | ast.AugAssign):
        yield from (edited(op=op()) for op in SWAPS.get(type(node.op), []))
    if isinstance(node, ast.BinOp):
        yield from (node.left, node.right)
        if not isinstance(node.op, COMMUTATIVE):
            yield edited(left=node.right, right=node.left)
    elif isinstance(node, ast.Compare):
        yield from (edited(ops=[op(), *node.ops[1:]]) for op in SWAPS.get(type(node.ops[0]), []))
    elif isinstance(node, ast.UnaryOp):
        yield node.operand
