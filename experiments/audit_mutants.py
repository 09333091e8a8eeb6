"""Whether the audit alone, with no unit test, notices each small change to the real verifier.

Each mutant replaces the methods of `Verifier` in a forked process, so no file is edited. Survivors
are printed, to be read: each should change neither a verdict nor the challenges' distribution.
Arguments, if any, are the numbers of the lines to mutate.
"""

import ast
import copy
import inspect
import os
import signal
import sys
from collections.abc import Iterator

from ivpe_sim.auditing import audits
from ivpe_sim.auditing.settings import AuditSettings
from ivpe_sim.auditing.shrinking import Counterexample
from ivpe_sim.protocol import verifier

CPU_SECONDS = 90
SWAPS = {
    ast.Lt: [ast.LtE, ast.Gt, ast.NotEq],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq, ast.LtE, ast.GtE],
    ast.NotEq: [ast.Eq, ast.Lt, ast.Gt],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.BitAnd: [ast.BitOr, ast.BitXor],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
}
NAMES = {"all": "any", "any": "all", "ones": "zeros", "zeros_like": "ones_like"}


def variants(node: ast.AST) -> Iterator[ast.AST]:
    def changed(**fields: object) -> ast.AST:
        twin = copy.copy(node)
        vars(twin).update(fields)
        return twin

    match node:
        case ast.Compare(ops=[operator]):
            yield from (changed(ops=[other()]) for other in SWAPS.get(type(operator), []))
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign():
            yield from (changed(op=other()) for other in SWAPS.get(type(node.op), []))
        case ast.UnaryOp(op=ast.Not() | ast.Invert()):
            yield node.operand
        case ast.Constant(value=bool()):
            yield changed(value=not node.value)
        case ast.Constant(value=int()):
            yield from (changed(value=node.value + step) for step in (-1, 1))
        case ast.Attribute() if node.attr in NAMES:
            yield changed(attr=NAMES[node.attr])
        case ast.If() | ast.IfExp():
            yield from (changed(test=ast.Constant(value)) for value in (False, True))
    if isinstance(node, ast.BoolOp):
        for left_out in node.values:
            kept = [each for each in node.values if each is not left_out]
            yield changed(values=kept) if len(kept) > 1 else kept[0]
    if isinstance(node, ast.Assign | ast.AugAssign | ast.Raise) or (
        isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
    ):
        yield ast.Pass()


def mutants(tree: ast.AST) -> Iterator[tuple[int, str]]:
    """Change `tree` in place, and yield the line and the change while each is in force."""
    for parent in list(ast.walk(tree)):
        for name, value in ast.iter_fields(parent):
            if name in ("annotation", "returns"):
                continue
            holder = value if isinstance(value, list) else vars(parent)
            for key in range(len(value)) if isinstance(value, list) else [name]:
                for variant in variants(original := holder[key]):
                    holder[key] = variant
                    before, after = (ast.unparse(n).split("\n")[0] for n in (original, variant))
                    yield original.lineno, f"{before}  ->  {after}"
                    holder[key] = original


def survives(tree: ast.Module) -> bool:
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    passed = False
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)
        real, namespace = verifier.Verifier, dict(vars(verifier))
        exec(compile(ast.fix_missing_locations(tree), verifier.__file__, "exec"), namespace)
        for name, method in inspect.getmembers(namespace["Verifier"], inspect.isfunction):
            setattr(real, name, method)
        namespace["Verifier"] = real
        passed = audits.audit(AuditSettings()).passed
    finally:
        os._exit(0 if passed else 1)


def main(lines: set[int]) -> None:
    audits.shrink = lambda _, caught: Counterexample(caught)  # Shrinking would take time.
    tree = ast.parse(inspect.getsource(verifier))
    assert survives(tree), "the verifier must pass as it is"
    tried = survivors = 0
    for line, change in mutants(tree):
        if not lines or line in lines:
            tried += 1
            if survives(tree):
                survivors += 1
                print(f"line {line}: {change}", flush=True)
    print(f"{survivors} of {tried} mutants survive.")


if __name__ == "__main__":
    main(set(map(int, sys.argv[1:])))
