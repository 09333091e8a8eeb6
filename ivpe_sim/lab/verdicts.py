"""From a cell's counts to its rate, its interval and its verdict."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs

from ivpe_sim.lab import statistics
from ivpe_sim.lab.progress import CellProgress
from ivpe_sim.lab.rare_events import WeightedVerdicts
from ivpe_sim.lab.stored.configs import CellConfig
from ivpe_sim.plugins.fingerprints import digest
from ivpe_sim.plugins.library import library
from ivpe_sim.protocol.bounds import amplified
from ivpe_sim.reports.caveats import caveats
from ivpe_sim.reports.cell_results import VIOLATED, WITHIN, CellResult
from ivpe_sim.reports.results import Results

_LARGE_EXCESS = 10
"""A cell is conclusive if it would have caught a cheater with this many times the bound's odds."""
_POWER = 0.9
_SHARE_FOR_LIES = 0.001
"""The part of the false-alarm rate that goes to the test of the false claims by themselves."""


@attrs.frozen
class Counted:
    config: CellConfig
    progress: CellProgress
    doubtful: bool = False
    """Whether some of its trials may have failed only because the process was paused."""


def results_of(
    counted: Sequence[Counted], seed: int, title: str, notes: Sequence[str] = ()
) -> Results:
    cells = tuple(_cell_result(each) for each in counted if each.progress.counts.trials)
    alarm = math.fsum(each.progress.goal.false_alarm for each in counted)
    complete = all(each.progress.complete for each in counted)
    all_notes = tuple(dict.fromkeys([*notes, *_notes_on_stored_trials(counted), *caveats(cells)]))
    return Results(seed, cells, float(f"{alarm:.12g}"), complete, title, all_notes)


def _notes_on_stored_trials(counted: Sequence[Counted]) -> Iterator[str]:
    for each in counted:
        if each.config.on_trust:
            yield (
                f"Some stored trials of {each.config.adversary.label} could not be played again, "
                "because it or the verifier has randomness of its own. They were reused on trust: "
                "the code's fingerprint was the same, and the rate was alike."
            )
        if each.doubtful:
            yield (
                "An earlier release stored trials over TCP as failed, which a pause may have "
                "caused. Run the experiment again to play them afresh."
            )


def _cell_result(counted: Counted) -> CellResult:
    config, progress = counted.config, counted.progress
    p, m, network = config.parameters, config.repetitions, config.route.network
    counts, goal, estimate = progress.counts, progress.goal, config.tilted_rounds is not None
    exact = config.exact and progress.complete and not counted.doubtful
    rate, false_rate = counts.accepted / counts.trials, counts.false_accepted / counts.trials
    if estimate:
        verdicts = WeightedVerdicts(counts.weights, counts.trials)
        rate, interval = min(1.0, verdicts.mean), verdicts.interval(1 - goal.confidence)
        false_rate = min(1.0, WeightedVerdicts(counts.false_weights, counts.trials).mean)
    elif config.exact:
        # Sequences are played in order, so a part of them is no sample. Only counting bounds it.
        unknown = goal.trials - counts.trials + (counts.failed if counted.doubtful else 0)
        interval = counts.accepted / goal.trials, (counts.accepted + unknown) / goal.trials
    else:
        interval = progress.interval
    # A strategy predicts its rate against the real verifier, over a link that works.
    predictable = config.real_verifier and not (network and (network.corruption or network.cut))
    violated = _violated(config, progress)
    return CellResult(
        adversary=config.adversary.label,
        verifier=config.verifier.label,
        field=str(p.field),
        d=p.d,
        shape=p.shape,
        eta=p.eta,
        c=p.c,
        rounds=p.rounds,
        repetitions=m,
        sequential=config.sequential,
        x=config.x or (),
        sparse=config.polynomial == "sparse",
        transport=config.route.transport,
        network=attrs.asdict(network) if network else None,
        seed=config.seed,
        fingerprint=digest("".join(attrs.astuple(config.fingerprints)).encode()),
        trials=counts.trials,
        accepted=counts.accepted,
        false_claims=counts.false_claims,
        false_accepted=counts.false_accepted,
        failed=counts.failed,
        caught=counts.caught,
        rate=rate,
        interval=interval,
        confidence=goal.confidence,
        predicted=amplified(goal.predicted, m)
        if predictable and goal.predicted is not None
        else None,
        tight_bound=amplified(p.tight_bound, m),
        paper_bound=amplified(p.paper_bound, m),
        exact=Fraction(counts.accepted, counts.trials) if exact else None,
        verdict=VIOLATED if violated else WITHIN,
        complete=progress.complete,
        round_trips=counts.round_trips / counts.exchanges,
        bytes=counts.bytes / counts.trials,
        simulated_seconds=counts.microseconds / counts.exchanges / 1e6 if network else None,
        strategy=config.adversary.reference,
        options=dict(config.adversary.options),
        expected_verdict=config.expected_verdict,
        random_x=config.x is None,
        estimate=estimate,
        effective_trials=_effective_trials(config, progress),
        false_rate=false_rate,
        conclusive=exact or violated or _could_have_seen_an_excess(config, progress),
        real_verifier=config.real_verifier,
        bound=_bound(config),
    )


def _exact_bound(config: CellConfig) -> Fraction:
    declared = config.declared_bound
    return config.parameters.tight_bound**config.repetitions if declared is None else declared


def _bound(config: CellConfig) -> float:
    if config.declared_bound is None:
        return amplified(config.parameters.tight_bound, config.repetitions)
    return float(config.declared_bound)


def _effective_trials(config: CellConfig, progress: CellProgress) -> float | None:
    if progress.goal.dependence is None and not config.exact:
        # Format 1 had no pilots, but these cells need none.
        ours = config.adversary.reference in library() and config.real_verifier
        return progress.counts.trials if ours else None
    return progress.effective_trials


def _violated(config: CellConfig, progress: CellProgress) -> bool:
    counts, goal = progress.counts, progress.goal
    if config.expected_verdict == "accept" and counts.accepted + counts.failed < counts.trials:
        return True
    # A flipped bit can happen to mend a malformed message.
    if config.expected_verdict == "reject" and counts.accepted and not config.route.network:
        return True
    if config.exact:
        return bool(counts.false_accepted > _exact_bound(config) * goal.trials)
    bound = _bound(config)
    if config.tilted_rounds is not None:
        lies = WeightedVerdicts(counts.false_weights, counts.false_claims)
        return lies.exceeds(bound, goal.false_alarm)
    accepted = progress.effective_count(counts.false_accepted)
    return any(
        statistics.tail(accepted, trials, bound) <= alarm for trials, alarm in _tests(progress)
    )


def _tests(progress: CellProgress) -> list[tuple[float, float]]:
    """What the accepted lies are counted against, and at what level: all trials, and the lies.

    True claims must not water down the false ones. But a strategy could stop lying when it happens
    to be ahead, so the second test allows for every number of lies that it might have stopped at.
    """
    counts, alarm = progress.counts, progress.goal.false_alarm * progress.error_share
    return [
        (progress.effective_trials, alarm * (1 - _SHARE_FOR_LIES)),
        (progress.effective_count(counts.false_claims), alarm * _SHARE_FOR_LIES / counts.trials),
    ]


def _could_have_seen_an_excess(config: CellConfig, progress: CellProgress) -> bool:
    counts, p = progress.counts, config.parameters
    if counts.failed == counts.trials:
        # Those of a strategy that must be rejected are meant to fail, as when it hangs up.
        return config.expected_verdict == "reject" and not config.route.network
    if (
        not counts.false_claims
        or config.expected_verdict == "accept"
        or not p.rounds
        or config.declared_bound == 0
    ):
        return True  # No lie was tried, or a single one would tell.
    if config.exact:
        return False
    if config.tilted_rounds is not None and counts.false_weights:
        return not WeightedVerdicts(counts.false_weights, counts.trials).is_rough
    bound = _bound(config)
    excess = _LARGE_EXCESS * bound / (1 + (_LARGE_EXCESS - 1) * bound)
    # Only the lies that came to a verdict could have been accepted.
    judged = progress.effective_count(counts.false_claims) * (1 - counts.failed / counts.trials)
    return excess < 1 and any(
        statistics.detectable_rate(max(1, int(trials)), bound, alarm, _POWER) * trials
        <= excess * judged
        for trials, alarm in _tests(progress)
    )
