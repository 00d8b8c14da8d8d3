"""The file that holds a mismatching shot, with all that is needed to run it again."""

import dataclasses
import itertools
import json
import numbers
from pathlib import Path
from typing import Any

import stim

from sinter_coset._checks import check_number, settings_from
from sinter_coset._files.text import read_text
from sinter_coset.hardware.settings import HardwareSettings
from sinter_coset.hardware.signoff.comparison import Shots

REPLAY_VERSION = 1
MAX_PAUSE_RATE = 0.9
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
            if not isinstance(fields, dict) or fields.get("kind") != _KIND:
                raise ValueError(f'its "kind" is not "{_KIND}". Pass the mismatch.json of a sign-off')
            version = fields["version"]
            check_number("version", version, numbers.Integral, 1, 2**31)
            if version == REPLAY_VERSION:
                return cls._of_fields(fields)
        except (ValueError, KeyError, TypeError, IndexError, RecursionError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is not a file that sign-off saved, or is damaged: {cause}") from error
        raise ValueError(
            f"{path} has replay version {version}, and this release reads {REPLAY_VERSION}. "
            "Upgrade sinter-coset."
        )

    @classmethod
    def _of_fields(cls, fields: dict[str, Any]) -> "Replay":
        shots = fields["shots"]
        if not (isinstance(shots, list) and shots and all(isinstance(shot, list) for shot in shots)):
            raise ValueError("it needs at least one shot, each a list of beats")
        for beat in itertools.chain(*shots):
            check_number("a beat", beat, numbers.Integral, -1, 2**32 - 1)
        check_number("pause_rate", fields["pause_rate"], numbers.Real, 0, MAX_PAUSE_RATE)
        check_number("pause_seed", fields["pause_seed"], numbers.Integral, 0, 2**65)
        model = stim.DetectorErrorModel(fields["model"])
        settings = settings_from(HardwareSettings, fields["settings"])
        return cls(model, settings, shots, fields["pause_rate"], fields["pause_seed"])
