"""What trials came to. Counts are whole numbers, so they add up the same in any order."""

import collections

import attrs


@attrs.frozen
class Counts:
    trials: int = 0
    accepted: int = 0
    false_claims: int = 0
    false_accepted: int = 0
    failed: int = 0
    """Trials that a time-out or a broken link ended, which are neither accepted nor caught."""
    caught: dict[str, int] = attrs.Factory(dict)
    """Rejections by where they came: `round 1`, …, `table` or `malformed`."""
    exchanges: int = 0
    round_trips: int = 0
    bytes: int = 0
    microseconds: int = 0
    """Simulated time. This and the two above are totals over the exchanges."""

    def __add__(self, other: "Counts") -> "Counts":
        caught = collections.Counter(self.caught) + collections.Counter(other.caught)
        sums = {
            field.name: getattr(self, field.name) + getattr(other, field.name)
            for field in attrs.fields(Counts)
            if field.name != "caught"
        }
        # Shorter first puts round 2 before round 10.
        order = sorted(caught, key=lambda stage: (not stage.startswith("round"), len(stage), stage))
        return Counts(caught={stage: caught[stage] for stage in order}, **sums)
