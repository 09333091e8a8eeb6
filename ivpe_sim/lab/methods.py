"""Turning a sampled cell into an exact count or a rare-event estimate, where that is sound."""

import attrs

from ivpe_sim.errors import InputError
from ivpe_sim.lab.blocks import NotExactError, SetupCache, exchanges
from ivpe_sim.lab.cells import Cell, Dependence, SamplingPlan
from ivpe_sim.lab.rare_events import TiltedCoins
from ivpe_sim.lab.traits import FEWEST_FOR_A_PILOT, Traits
from ivpe_sim.protocol.bounds import soundness_bits
from ivpe_sim.protocol.plugin_errors import VerifierError
from ivpe_sim.rehearsals.copies import Batching
from ivpe_sim.rehearsals.listed_coins import MAX_LISTED_BITS, CoinList

MAX_SEQUENCES = 1 << 24
MAX_WORK = 1 << 31
"""The largest exact count, in the units of `Cell.work`."""
MAX_RARE_BITS = 1000
"""A float holds no smaller rate."""

_PROBE_TRIALS = 64
"""The uncounted trials that show whether the coins can be tilted, and in which rounds."""
_BITS_PLAYED_ALONE = 10
"""Up to 2^10 trials of a user's verifier each get an exchange, so that none can affect another."""
_EXCHANGES_REPEATED = 512
"""Enough to catch a user's verifier that is random in only one exchange in a hundred."""


class NotApplicableError(Exception):
    """Why a method does not apply to a cell, which is then sampled plainly."""


def exact(sampled: Cell, plan: SamplingPlan, setups: SetupCache) -> tuple[Cell, SamplingPlan]:
    """The cell with one trial for each way that the coins can fall."""
    if sampled.link.network:
        raise NotApplicableError("a simulated network is random")
    if sampled.x is None:
        raise NotApplicableError("the points are random")
    adversary, verifier = sampled.adversary, sampled.verifier
    listed, together = _coins_of(sampled, setups)
    cell = attrs.evolve(sampled, exact=True)
    if not together or (not verifier.built_in and listed.bits <= _BITS_PLAYED_ALONE):
        cell = cell.with_batch(1)
    most = min(MAX_SEQUENCES, MAX_WORK // cell.work)
    if listed.bits > MAX_LISTED_BITS or (ways := int(listed.spans[0])) > most:
        what = "challenge sequences" if verifier.is_real else "ways for the coins to fall"
        slow = "" if together else f", as each trial of {verifier.label} needs its own exchange"
        raise NotApplicableError(f"{listed} {what} are too many (the limit here is {most:,}{slow})")
    ours = verifier.built_in and adversary.built_in
    if not verifier.built_in:
        _require_repeatable(cell.with_batch(1), setups, ways, _EXCHANGES_REPEATED)
    known = ours and getattr(adversary.strategy(), "deterministic", False)
    if not known and (verifier.built_in or cell.sizes.batch > 1):
        _require_repeatable(cell, setups, ways, 0)
    if not ours and (influence := Traits(cell, setups).outside_influence):
        raise NotApplicableError(influence)
    return cell, attrs.evolve(plan, trials=ways, precision=None, dependence=Dependence())


def _coins_of(cell: Cell, setups: SetupCache) -> tuple[CoinList, bool]:
    """The verifier's coins, and whether trials on different ones can share an exchange."""
    verifier = f"the verifier {cell.verifier.label}"
    try:
        use = Traits(cell, setups).coin_use
    except VerifierError as error:
        raise NotApplicableError(f"while its coins were being listed, {error}") from None
    if use.coins is None:
        raise NotApplicableError(f"{verifier} {use.obstacle}")
    together = use.batching is Batching.ALL
    # With no coins there is one trial, which gives the soundness error only if the strategy has
    # rehearsed to find the best attack. Any other would just be lucky or unlucky.
    if not (use.coins.bounds or together or cell.adversary.rehearses):
        raise NotApplicableError(f"{verifier} takes its challenges from elsewhere than its coins")
    return use.coins, together


def _require_repeatable(cell: Cell, setups: SetupCache, ways: int, trials: int) -> None:
    """Play the first block four times, or often enough to make up this many trials."""
    size = min(ways, cell.sizes.block_size(0))
    try:
        if Traits(cell, setups).is_repeatable(0, size, attempts=1 + max(3, trials // size)):
            return
    except NotExactError as error:
        raise NotApplicableError(error.args[0]) from None
    suspects = [each.label for each in (cell.adversary, cell.verifier) if not each.built_in]
    raise NotApplicableError(f"{' or '.join(suspects)} is randomised")


def rare(fair: Cell, plan: SamplingPlan, setups: SetupCache) -> tuple[Cell, SamplingPlan]:
    """The cell with its coins tilted in the liar's favour."""
    p, setup = fair.parameters, setups.get(fair)
    if not p.rounds:
        raise NotApplicableError("a constant has no rounds, and so no coins")
    if soundness_bits(p.tight_bound, fair.repetitions) > MAX_RARE_BITS:
        raise InputError(f"--rare reaches 2^-{MAX_RARE_BITS}; ask for fewer repetitions")
    probe = attrs.evolve(fair, tilted_rounds=p.rounds)
    trials = min(_PROBE_TRIALS, plan.trials)
    size = min(trials, fair.sizes.batch)

    async def useful_rounds() -> int:
        """All of them, unless lies get caught and none has a chance to escape in the last ones."""
        last_chance, caught = 0, False
        async for played in exchanges(probe, setup, -1, trials, size=size):
            coins = played.coins
            assert isinstance(coins, TiltedCoins)
            drew = played.outcome.accepted is not None and played.verifier.challenges
            if not coins.drew_as_usual or (drew and not coins.tilted_a_draw):
                raise NotApplicableError(
                    f"the verifier {fair.verifier.label} does not draw each round's challenges "
                    "from its coins as the real one does"
                )
            last_chance = max(last_chance, coins.last_chance)
            caught |= not played.accepted.all()
        return last_chance if last_chance and caught else p.rounds

    rounds = fair.link.run(useful_rounds)
    if Traits(fair, setups).dependence(max(plan.trials // 8, FEWEST_FOR_A_PILOT)):
        raise NotApplicableError(f"the trials of {fair.adversary.label} are not independent")
    return attrs.evolve(fair, tilted_rounds=rounds), attrs.evolve(plan, dependence=Dependence())
