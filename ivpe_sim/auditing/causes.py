"""The ways to make a counterexample simpler, and what it means if one of them loses the flaw.

Each function here yields simplifications: a need, such as "from 256 repetitions", and the simpler
versions that would show it to be no need after all. The simplest version comes first. An empty
need is one that is not worth reporting.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs

from ivpe_sim import formatting
from ivpe_sim.algebra.folding import digits_needed
from ivpe_sim.algebra.polynomials import MAX_SIZE
from ivpe_sim.auditing.exchanges.cases import Case, Coefficients
from ivpe_sim.auditing.exchanges.instances import boundaries
from ivpe_sim.auditing.exchanges.tampering import Lie, LiePlanner
from ivpe_sim.auditing.exchanges.transcripts import Exchange
from ivpe_sim.auditing.session import WrongVerdict
from ivpe_sim.auditing.wording import number
from ivpe_sim.formatting import plural
from ivpe_sim.inputs.options import field_of

_FIELDS = ("97", "65537", "mersenne31", "mersenne61", "goldilocks", "2^127-1", "bn254")
"""The fields that a counterexample may move to, smallest first."""
_POLYNOMIALS = {
    Coefficients.ZERO: "with f = 0",
    Coefficients.EDGES: "with coefficients at the edges of the field",
    Coefficients.SPARSE: "with a sparse f",
    Coefficients.LARGEST: "with values near p",
}


def simpler_cases(case: Case) -> Iterator[tuple[str, list[Case]]]:
    p, m = case.parameters, case.repetitions
    depths = [digits_needed(size, p.eta) for size in p.shape]

    def shaped(depths: Sequence[int], eta: int = p.eta) -> Case:
        shape = tuple(min(eta**depth, MAX_SIZE) for depth in depths)
        return case.with_parameters(shape=shape, eta=eta, c=Fraction(p.challenges, eta))

    if case.sequential:
        yield "with repetitions in sequence", [attrs.evolve(case, sequential=False)]
    yield f"from {m:,} repetitions", [attrs.evolve(case, repetitions=n) for n in _below(m, 1)]
    if len(depths) > 1:
        fewer = [shaped(depths[:-1]), shaped(depths[1:])]
        if p.eta**p.rounds <= MAX_SIZE:
            yield f"with {len(depths)} variables", [shaped([p.rounds]), *fewer]
        else:  # One variable cannot have so many rounds, so the rounds may be all that it needs.
            yield "", fewer
    if not p.rounds:
        yield "with a constant polynomial", [shaped([1])]
    yield f"from {p.rounds} rounds", [shaped(_cut(depths, r)) for r in _below(p.rounds, 1)]
    if shaped(depths) != case:
        yield f"with padding (here d = {formatting.sizes(p.shape)})", [shaped(depths)]
    yield f"from η = {p.eta}", [shaped(depths, eta) for eta in _below(p.eta, 2)]
    fewer_challenges = _below(p.challenges, 2 * p.eta)
    yield (
        f"from {p.challenges:,} challenges",
        [case.with_parameters(c=Fraction(n, p.eta)) for n in fewer_challenges],
    )
    yield _simpler_fields(case)
    if need := _POLYNOMIALS.get(case.coefficients):
        yield need, [attrs.evolve(case, coefficients=Coefficients.RANDOM)]


def _simpler_fields(case: Case) -> tuple[str, list[Case]]:
    field = case.parameters.field
    plainer = [each for each in map(field_of, _FIELDS) if each.order < field.order]
    if field.order != field.characteristic:
        need, plainer = "in an extension field", plainer or [field_of(_FIELDS[0])]
    elif field.order < field_of(_FIELDS[0]).order:
        need, plainer = f"in a small field (here of {field.order} elements)", [field_of(_FIELDS[0])]
    else:
        need = f"in a larger field (here of {field.order.bit_length()} bits)"
    return need, list(filter(None, map(case.in_field, plainer)))


def _below(size: int, least: int) -> list[int]:
    """Sizes from `least` up to just below `size`: powers of two, and ever smaller steps back."""
    distance = max(0, size - least)
    steps = {size - (distance >> halvings) for halvings in range(distance.bit_length())}
    return sorted(steps | {1 << k for k in range(size.bit_length()) if least < 1 << k < size})


def _cut(depths: Sequence[int], rounds: int) -> list[int]:
    """Take rounds from the deepest variables until this many are left."""
    cut = list(depths)
    while sum(cut) > rounds:
        cut[cut.index(max(cut))] -= 1
    return cut


def simpler_exchanges(found: WrongVerdict) -> Iterator[tuple[str, list[Exchange]]]:
    """The simplifications of an exchange whose needless points have been dropped."""
    exchange, place = found.exchange, found.place
    instance, plans = exchange.instance, exchange.plans()
    lie, others = plans[place], plans[:place] + plans[place + 1 :]

    def changed(lie: Lie, others: Sequence[Lie] = others) -> Exchange:
        return exchange.with_plans([*others[:place], lie, *others[place:]])

    if exchange.other_words:
        yield "with words of another size", [attrs.evolve(exchange, other_words=False)]
    are_equal = all(other.x == lie.x for other in others)
    if len(others) == 1 and are_equal:
        elsewhere = next(x for x in instance.points if x != lie.x)
        yield "with two equal points", [changed(lie, [attrs.evolve(others[0], x=elsewhere)])]
    elif others:
        count = "with two points" if len(plans) == 2 else f"from {len(plans):,} points"
        yield f"{count} in one exchange", [changed(lie, [])]
    if not all(other.is_honest for other in others):
        yield "with a lie at another point too", [changed(lie, [Lie(each.x) for each in others])]
    if are_equal:
        plainest = instance.points[:3]  # An ordinary point, 0 and 1.
        where = f"at x = {','.join(map(number, lie.x))}"
        if lie.x in plainest:
            plainest = plainest[: plainest.index(lie.x)]
        else:
            is_root = not instance.truth.get(lie.x, 1) and not instance.setup.f.is_zero
            where = "at a root of f" if is_root else f"at some points (here {where[3:]})"
        moved = ([attrs.evolve(each, x=x) for each in plans] for x in plainest)
        yield where, list(map(exchange.with_plans, moved))
    if found.violation.failed and all(other.is_honest for other in others):
        need, lies = _simpler_lies(found, lie)
        yield need, list(map(changed, lies))


def _simpler_lies(found: WrongVerdict, lie: Lie) -> tuple[str, list[Lie]]:
    """The plainest is a false claim that fails one check by 1, in every repetition."""
    instance, failed = found.exchange.instance, found.violation.failed
    planner = LiePlanner(instance, instance.rng("simpler"), [lie.x])
    check, order = planner.check_at(failed[0].level), instance.field.order
    ranked = [
        (
            f"with an error such as {number(size)}" if size > 1 else "",
            planner.everywhere(check, amount=amount),
        )
        for size in [1, *boundaries(instance.field)]
        for amount in (size, order - size)
    ]
    if instance.case.repetitions > 1:
        alone = attrs.evolve(planner.in_lanes(check, failed[0].repetition - 1), amount=1)
        ranked.append(("while the other repetitions pass", alone))
    ranked.append(("with the claim 0", attrs.evolve(ranked[0][1], claim=0)))
    lies = [each for _, each in ranked]
    if lie in lies:
        return ranked[lies.index(lie)][0], lies[: lies.index(lie)]
    if lie.claim is not None:
        return f"with the claim {number(lie.claim)}", lies
    is_mixed = len({each.name for each in failed}) > 1 or (len(failed) > 1 and not lie.claim_error)
    return "when several checks fail together" if is_mixed else "with certain errors", lies


def need_of_history(earlier: Sequence[Exchange], case: Case) -> str:
    exchanges = plural(len(earlier), "earlier exchange") if earlier[1:] else "an earlier exchange"
    is_elsewhere = any(each.instance.case != case for each in earlier)
    return f"after {exchanges} in another setting" if is_elsewhere else f"after {exchanges}"


def describe_history(earlier: Sequence[Exchange], exchange: Exchange) -> str:
    """A sentence about the first of the earlier exchanges."""
    first = earlier[0]
    prover = "an honest prover" if first.expected_verdict else "a dishonest prover"
    about = f"in {first.instance}"
    if first.instance.case == exchange.instance.case:
        are_same = first.points.tolist() == exchange.points.tolist()
        about = "at the same point" if are_same else "in the same setting"
    which = "The first of the earlier exchanges" if earlier[1:] else "The earlier exchange"
    return f"{which} had {prover} {about}. A newly started verifier gets it right."
