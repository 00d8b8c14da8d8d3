"""One task's budget of shots and errors, shared by all its batches."""

import dataclasses
import math

import sinter

from sinter_coset.cluster.worker import count_errors

# A batch takes at least this share of the time limit. A smaller one would cost more to hand out than to run.
_LEAST_BATCH_SHARE = 0.25


@dataclasses.dataclass
class Budget:
    max_shots: float
    max_errors: float
    error_key: str | None
    total: sinter.AnonTaskStats  # This includes what earlier runs collected.
    batches_out: int = 0
    shots_out: int = 0
    shots_per_second: float | None = None  # This is the speed of one worker.

    @property
    def errors(self) -> int:
        return count_errors(self.total, self.error_key)

    @property
    def is_met(self) -> bool:
        return self.total.shots >= self.max_shots or self.errors >= self.max_errors

    @property
    def shots_needed(self) -> float:
        """An estimate, where the error budget is the one that binds."""
        for_errors = (self.max_errors - self.errors) * max(1, self.total.shots) / (self.errors + 1)
        return max(0, min(self.max_shots - self.total.shots, for_errors))

    def reserve(self, slots: int, seconds: float, first_batches: int) -> int:
        """Returns the shots for the next batch, or 0 if those already out should be enough."""
        if self.shots_per_second is None:
            # The first batches find the rate. They share all the shots, so they finish a small task.
            unclaimed = min(self.max_shots - self.total.shots, 2**52) - self.shots_out
            shots = unclaimed / (first_batches - self.batches_out) if self.batches_out < first_batches else 0
        else:
            needed, full = self.shots_needed - self.shots_out, self.shots_per_second * seconds
            # Batches shrink towards the end, so that the workers finish together.
            shots = min(needed, full, max(needed / slots, _LEAST_BATCH_SHARE * full))
        if self.is_met or shots <= 0:
            return 0
        self.batches_out, self.shots_out = self.batches_out + 1, self.shots_out + math.ceil(shots)
        return math.ceil(shots)

    def settle(self, reserved: int, stats: sinter.AnonTaskStats) -> None:
        self.batches_out, self.shots_out = self.batches_out - 1, self.shots_out - reserved
        self.total += stats
        self.shots_per_second = stats.shots / max(stats.seconds, 1e-6)
