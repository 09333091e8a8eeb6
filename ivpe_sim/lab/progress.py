"""A cell on its way through its plan: which block comes next, and when to stop."""

from ivpe_sim.lab import statistics
from ivpe_sim.lab.cells import BlockSizes, SamplingPlan
from ivpe_sim.lab.counts import Counts


class CellProgress:
    """Hands out blocks and adds up their counts, which may come back in any order.

    To stop at a precision it looks at the data only each time the trials have doubled, with every
    earlier block in. So where it stops does not depend on the workers, and the k-th look spends
    1/(k(k+1)) of each error budget, which keeps intervals and verdicts valid under the stopping.
    """

    def __init__(self, sizes: BlockSizes, plan: SamplingPlan) -> None:
        self.plan = plan
        self.counts = Counts()
        self.complete = False
        self._sizes = sizes
        self._look = 1
        self._block = self._handed_out = 0
        self._horizon = plan.trials if plan.precision is None else 1
        self._pairs_in_exchange = self._pairs_in_block = 0

    @property
    def error_share(self) -> float:
        return 1.0 if self.plan.precision is None else statistics.share_of_look(self._look)

    @property
    def effective_trials(self) -> float:
        """How many independent trials would tell as much as those counted."""
        trials, dependence = self.counts.trials, self.plan.dependence
        if not dependence:
            return trials
        shared = dependence.in_exchange * self._pairs_in_exchange
        shared += dependence.in_block * self._pairs_in_block
        most = {None: trials, "exchange": trials / max(1, self.counts.exchanges), "trial": 1}
        return min(trials**2 / (trials + shared), most[dependence.repeats])

    def effective_count(self, count: int) -> float:
        """A count of trials, scaled down like `effective_trials`."""
        return count / self.counts.trials * self.effective_trials if self.plan.dependence else count

    @property
    def interval(self) -> tuple[float, float]:
        miss = (1 - self.plan.confidence) * self.error_share
        return statistics.interval(
            self.effective_count(self.counts.accepted), self.effective_trials, miss
        )

    @property
    def expected_trials(self) -> int:
        """A guess at the total, for the progress bar."""
        plan, counts = self.plan, self.counts
        if self.complete or plan.precision is None:
            return counts.trials if self.complete else plan.trials
        rate = (counts.accepted + 1) / (counts.trials + 2)
        needed = 20 * rate * (1 - rate) / plan.precision**2
        needed *= counts.trials / self.effective_trials if counts.trials else 1
        return min(plan.trials, max(self._horizon, self._handed_out, int(needed)))

    def take(self) -> tuple[int, int] | None:
        """The next block's number and trials, or None until the pending ones are in."""
        if self._handed_out >= self._horizon:
            return None
        trials = min(self._sizes.block_size(self._block), self.plan.trials - self._handed_out)
        self._block, self._handed_out = self._block + 1, self._handed_out + trials
        return self._block - 1, trials

    def add(self, block: int, counts: Counts) -> None:
        size = self._sizes.exchange_size(block)
        self.counts += counts
        whole, rest = divmod(counts.trials, size)
        together = whole * size**2 + rest**2
        self._pairs_in_exchange += together - counts.trials
        self._pairs_in_block += counts.trials**2 - together
        if self.counts.trials >= max(self._horizon, self._handed_out):
            self.complete = self.counts.trials == self.plan.trials or self._precise()
            if not self.complete:
                self._look += 1
                self._horizon = min(2 * self.counts.trials, self.plan.trials)

    def _precise(self) -> bool:
        if self.plan.precision is None:
            return False
        if self.plan.dependence and self.plan.dependence.repeats:
            return True  # Further trials would only repeat these, so this is as precise as it gets.
        (low, high), rate = self.interval, self.counts.accepted / self.counts.trials
        return max(high - rate, rate - low) <= self.plan.precision
