"""One cell's outcome, as users receive it."""

from fractions import Fraction

import attrs

from ivpe_sim.plugins.names import Option
from ivpe_sim.protocol.strategy import ExpectedVerdict

WITHIN, VIOLATED = "within", "violated"


@attrs.frozen(kw_only=True)
class CellResult:
    """The outcome of one setting with one strategy. The attributes are the keys of `--json`.

    Attributes:
        adversary: The strategy's name with its options.
        verifier: The verifier's name with its options; "real" for ours.
        field: The field's name.
        d: The number of coefficients.
        shape: The number of coefficients in each variable.
        eta: η, the number of values in a round.
        c: The number of challenges for each value.
        rounds: r, the number of rounds.
        repetitions: m, how many times each claim was tested.
        sequential: Whether the repetitions ran one after another.
        x: The point; empty if `random_x`.
        sparse: Whether the random polynomial was drawn with only a few terms.
        transport: "memory" or "tcp".
        network: The simulated network's settings, if there was one.
        seed: The seed of every random stream.
        fingerprint: A hash of the code that ran.
        trials: How many were played.
        accepted: How many were accepted, whether the claim was true or false.
        false_claims: How many claims were not f(x).
        false_accepted: How many of those were accepted.
        failed: How many a time-out or a broken link ended. They never count as caught.
        caught: Rejections by where they came: "round 1", …, "table" or "malformed".
        rate: `accepted / trials`, or the weighted estimate if `estimate`.
        interval: Limits for the true rate.
        confidence: The level of the interval.
        predicted: The rate that the strategy predicts; None with another verifier or a faulty link.
        tight_bound: p*^m, the most often that the paper's verifier accepts a false claim.
        paper_bound: The paper's looser bound, also raised to the power m.
        exact: The rate as a fraction, if every way that the coins can fall was played.
        verdict: "violated" if the trials show that the verifier breaks a promise; else "within".
        complete: False if the run was interrupted.
        round_trips: The mean for an exchange.
        bytes: The mean for a trial. Trials that share frames share their overhead.
        simulated_seconds: The mean time of an exchange on a simulated network.
        strategy: The strategy's name without its options.
        options: The strategy's options.
        expected_verdict: "accept" or "reject" if the strategy must always get that verdict.
        random_x: Whether each trial had a fresh point.
        estimate: Whether the coins were tilted, so that only `rate` and `interval` speak of
            fair ones.
        effective_trials: How many independent trials would tell as much; None if not checked.
        false_rate: The share of trials in which a false claim was accepted, or its estimate.
        conclusive: False if the trials were too few to show even a large excess over the bound.
        real_verifier: Whether the verifier was ours, however it was named.
        bound: The bound that the verdict used: the verifier's own `soundness_bound`, which is
            `tight_bound` unless it declares another.
    """

    adversary: str
    verifier: str
    field: str
    d: int
    shape: tuple[int, ...]
    eta: int
    c: Fraction
    rounds: int
    repetitions: int
    sequential: bool
    x: tuple[int, ...]
    sparse: bool
    transport: str
    network: dict[str, float | None] | None = attrs.field(hash=False)
    seed: int
    fingerprint: str
    trials: int
    accepted: int
    false_claims: int
    false_accepted: int
    failed: int
    caught: dict[str, int] = attrs.field(hash=False)
    rate: float
    interval: tuple[float, float]
    confidence: float
    predicted: float | None
    tight_bound: float
    paper_bound: float
    exact: Fraction | None
    verdict: str
    complete: bool
    round_trips: float
    bytes: float
    simulated_seconds: float | None
    strategy: str
    options: dict[str, Option] = attrs.field(hash=False)
    expected_verdict: ExpectedVerdict | None
    random_x: bool
    estimate: bool
    effective_trials: float | None
    false_rate: float
    conclusive: bool
    real_verifier: bool
    bound: float

    def to_json(self) -> dict[str, object]:
        """What `--json` prints for the cell."""
        document = {
            name: str(value) if isinstance(value, Fraction) else value
            for name, value in attrs.asdict(self).items()
        }
        options = {
            # JSON has no infinity and no NaN.
            name: value if not isinstance(value, float) or abs(value) < float("inf") else str(value)
            for name, value in self.options.items()
        }
        return document | {"x": [str(coordinate) for coordinate in self.x], "options": options}


def lies(cell: CellResult) -> bool:
    """Whether its strategy made false claims, and not only a link that corrupted honest ones."""
    return cell.false_claims > 0 and cell.expected_verdict != "accept"


def dependent(cell: CellResult) -> bool:
    return cell.effective_trials is not None and cell.effective_trials < cell.trials
