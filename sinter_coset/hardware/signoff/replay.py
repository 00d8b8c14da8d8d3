"""The file that holds a mismatching shot, with all that is needed to run it again."""

import dataclasses
import json
from pathlib import Path

import stim

from sinter_coset._files.text import read_text
from sinter_coset.hardware.settings import HardwareSettings
from sinter_coset.hardware.signoff.comparison import Shots

REPLAY_VERSION = 1
_KIND = "sinter-coset replay"


@dataclasses.dataclass(frozen=True)
class Replay:
    model: stim.DetectorErrorModel
    settings: HardwareSettings
    shots: Shots  # All since reset. The last is the one that mismatched.
    pause_rate: float
    pause_seed: int

    def save(self, path: Path) -> None:
        fields = {**vars(self), "model": str(self.model), "settings": dataclasses.asdict(self.settings)}
        path.write_text(json.dumps({"kind": _KIND, "version": REPLAY_VERSION, **fields}), encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> "Replay":
        text = read_text(path)
        try:
            fields = json.loads(text)
            version = fields["version"] if fields["kind"] == _KIND else None
            if version == REPLAY_VERSION:
                shots = [[int(beat) for beat in shot] for shot in fields["shots"]]
                if not shots or not all(-1 <= beat < 2**32 for shot in shots for beat in shot):
                    raise ValueError("it needs at least one shot, with beats from -1 to 2^32 - 1")
                model, settings = (
                    stim.DetectorErrorModel(fields["model"]),
                    HardwareSettings(**fields["settings"]),
                )
                return cls(model, settings, shots, float(fields["pause_rate"]), int(fields["pause_seed"]))
        except (ValueError, KeyError, TypeError, IndexError) as error:
            raise ValueError(f"{path} is not a file that sign-off saved, or is damaged: {error}") from error
        raise ValueError(
            f"{path} has replay version {version}, and this release reads {REPLAY_VERSION}. "
            "Upgrade sinter-coset."
        )
