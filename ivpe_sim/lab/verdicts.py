"""From a cell's counts to its rate, its interval and its verdict."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs

from ivpe_sim.lab import statistics
from ivpe_sim.lab.progress import CellProgress
from ivpe_sim.lab.rare_events import WeightedVerdicts
from ivpe_sim.lab.stored.configs import CellConfig
from ivpe_sim.lab.traits import FEWEST_FOR_A_PILOT
from ivpe_sim.plugins.fingerprints import digest
from ivpe_sim.plugins.library import library
from ivpe_sim.protocol.bounds import amplified
from ivpe_sim.reports.caveats import caveats
from ivpe_sim.reports.cell_results import VIOLATED, WITHIN, CellResult
from ivpe_sim.reports.results import Results

_POWER, _LARGE_EXCESS = 0.9, 10
"""A cell is conclusive if it had this chance of catching this many times the bound's odds."""
_SHARE_FOR_LIES = 0.001
"""The part of the false-alarm rate that goes to the test of the false claims by themselves."""


@attrs.frozen
class Counted:
    config: CellConfig
    progress: CellProgress
    doubtful: bool = False
    """Whether some of its trials may have failed only because the process was paused."""
    in_latest_run: bool = True


def results_of(
    counted: Sequence[Counted],
    seed: int,
    title: str,
    notes: Sequence[str],
    errors: dict[str, str],
    marking: bool,
) -> Results:
    """`marking` says whether the latest run had a folder, so that it is shown as a mark sheet."""
    played = [each for each in counted if each.progress.counts.trials]
    cells = tuple(map(_cell_result, played))
    alarm = math.fsum(each.progress.plan.false_alarm for each in counted)
    complete = all(each.progress.complete for each in counted)
    on_cells = (note for each in played for note in _notes_on(each))
    all_notes = tuple(dict.fromkeys([*notes, *on_cells, *caveats(cells)]))
    latest = [cell for cell, each in zip(cells, played, strict=True) if each.in_latest_run]
    marked = tuple(latest) if marking else None
    return Results(seed, cells, float(f"{alarm:.12g}"), complete, title, all_notes, errors, marked)


def _notes_on(counted: Counted) -> Iterator[str]:
    config, dependence = counted.config, counted.progress.plan.dependence
    if config.on_trust:
        yield (
            f"Stored trials of {config.adversary.label} were reused on trust, since it or the "
            "verifier has randomness of its own and cannot play them again."
        )
    if counted.doubtful:
        yield (
            "Some trials over TCP were stored as failed, which a pause may have caused. Run the "
            "experiment again to play them afresh."
        )
    if config.tilted_rounds is not None and not config.tilt_covers:
        yield (
            "An upper limit is wide where the strategy or the verifier may have a way to win that "
            "the tilted coins miss. More trials lower it."
        )
    if dependence and dependence.repeats:
        hashed = dependence.repeats == "trial" and config.x is not None
        yield (
            f"The challenges of {config.verifier.label} repeat, so more trials tell no more."
            + " If they follow from the messages, add --x random." * hashed
        )
    elif dependence:
        small = counted.progress.counts.trials < FEWEST_FOR_A_PILOT
        yield (
            f"Fewer than {FEWEST_FOR_A_PILOT} trials are not checked for independence."
            if small
            else "Some trials are not independent, so a smaller --batch narrows their interval."
        )


def _cell_result(counted: Counted) -> CellResult:
    config, progress = counted.config, counted.progress
    p, m, network = config.parameters, config.repetitions, config.link.network
    counts, plan, estimate = progress.counts, progress.plan, config.tilted_rounds is not None
    exact = config.exact and progress.complete and not counted.doubtful
    rate, false_rate = counts.accepted / counts.trials, counts.false_accepted / counts.trials
    if estimate:
        verdicts = WeightedVerdicts(counts.weights, counts.trials)
        rate = min(1.0, verdicts.mean)
        interval = verdicts.interval(1 - plan.confidence, representative=config.tilt_covers)
        false_rate = min(1.0, WeightedVerdicts(counts.false_weights, counts.trials).mean)
    elif config.exact:
        # Sequences are played in order, so a part of them is no sample. Only counting bounds it.
        unknown = plan.trials - counts.trials + (counts.failed if counted.doubtful else 0)
        interval = counts.accepted / plan.trials, (counts.accepted + unknown) / plan.trials
    else:
        interval = progress.interval
    # A strategy predicts its rate against the real verifier, over a link that works.
    predictable = config.real_verifier and not (network and (network.corruption or network.cut))
    predicted = plan.predicted if predictable else None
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
        transport=config.link.transport,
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
        confidence=plan.confidence,
        predicted=None if predicted is None else amplified(predicted, m),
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
        conclusive=exact or violated or _could_have_seen_an_excess(config, progress, interval[1]),
        real_verifier=config.real_verifier,
        bound=_bound(config),
    )


def _exact_bound(config: CellConfig) -> Fraction:
    if config.declared_bound is None:
        return config.parameters.tight_bound**config.repetitions
    # A bound that was worked out in floats must not be refuted by its own rounding.
    return config.declared_bound * (1 + Fraction(1, 10**12))


def _bound(config: CellConfig) -> float:
    if config.declared_bound is None:
        return amplified(config.parameters.tight_bound, config.repetitions)
    return float(config.declared_bound)


def _effective_trials(config: CellConfig, progress: CellProgress) -> float | None:
    if progress.plan.dependence is None and not config.exact:
        # The cell was interrupted or stored before it was checked, but these need no check.
        ours = config.adversary.reference in library() and config.real_verifier
        return progress.counts.trials if ours else None
    return progress.effective_trials


def _violated(config: CellConfig, progress: CellProgress) -> bool:
    counts, plan = progress.counts, progress.plan
    if config.expected_verdict == "accept" and counts.accepted + counts.failed < counts.trials:
        return True
    # A flipped bit can happen to mend a malformed message.
    if config.expected_verdict == "reject" and counts.accepted and not config.link.network:
        return True
    if config.exact:
        return bool(counts.false_accepted > _exact_bound(config) * plan.trials)
    bound = _bound(config)
    if config.tilted_rounds is not None:
        lies = WeightedVerdicts(counts.false_weights, counts.false_claims)
        return lies.exceeds(bound, plan.false_alarm)
    accepted = progress.effective_count(counts.false_accepted)
    return any(
        statistics.tail(accepted, trials, bound) <= alarm for trials, alarm in _tests(progress)
    )


def _tests(progress: CellProgress) -> list[tuple[float, float]]:
    """What the accepted lies are counted against, and at what level: all trials, and the lies.

    True claims must not water down the false ones. But a strategy could stop lying when it happens
    to be ahead, so the second test allows for every number of lies that it might have stopped at.
    """
    counts, alarm = progress.counts, progress.plan.false_alarm * progress.error_share
    return [
        (progress.effective_trials, alarm * (1 - _SHARE_FOR_LIES)),
        (progress.effective_count(counts.false_claims), alarm * _SHARE_FOR_LIES / counts.trials),
    ]


def _could_have_seen_an_excess(config: CellConfig, progress: CellProgress, high: float) -> bool:
    """`high` is the upper end of the cell's interval."""
    counts = progress.counts
    if counts.failed == counts.trials:
        # Those of a strategy that must be rejected are meant to fail, as when it hangs up.
        return config.expected_verdict == "reject" and not config.link.network
    if not counts.false_claims or config.expected_verdict == "accept":
        return True  # No lie was tried.
    if not config.parameters.rounds or config.declared_bound == 0:
        return True  # A single accepted lie would tell.
    if config.exact:
        return False
    bound = _bound(config)
    excess = _LARGE_EXCESS * bound / (1 + (_LARGE_EXCESS - 1) * bound)
    if config.tilted_rounds is not None:
        lies = WeightedVerdicts(counts.false_weights, counts.trials)
        return high < excess or (config.tilt_covers and not lies.is_rough)
    # Only the lies that came to a verdict could have been accepted.
    judged = progress.effective_count(counts.false_claims) * (1 - counts.failed / counts.trials)
    return excess < 1 and any(
        statistics.detectable_rate(max(1, int(trials)), bound, alarm, _POWER) * trials
        <= excess * judged
        for trials, alarm in _tests(progress)
    )
