"""The file that holds a mismatch, with all that is needed to run it again."""

import dataclasses
import itertools
import json
import numbers
from pathlib import Path
from typing import Any

import numpy as np
import stim

from sinter_coset._files.text import read_text
from sinter_coset._support.checks import check_choice, check_number, settings_from
from sinter_coset.hardware.export import Design
from sinter_coset.hardware.settings import HardwareSettings, StreamSettings
from sinter_coset.hardware.signoff.folder import old_settings
from sinter_coset.hardware.signoff.scenes import MAX_PAUSE_RATE, Scene
from sinter_coset.hardware.signoff.shots import scene_of

REPLAY_VERSION = 3
_KIND = "sinter-coset replay"
_MOST_CYCLES = 10**8  # One pause may last this long.


@dataclasses.dataclass(frozen=True)
class Replay:
    model: stim.DetectorErrorModel
    settings: HardwareSettings | StreamSettings
    design: Design | None  # Before version 3, a replay had no image of its own.
    scenes: list[Scene]  # All since power-up. The mismatch is at the end of the last.
    seed: int

    def save(self, path: Path) -> None:
        fields = {
            **vars(self),
            "model": str(self.model),
            "stream": isinstance(self.settings, StreamSettings),
            "settings": vars(self.settings),
            "scenes": [vars(scene) for scene in self.scenes],
        }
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
            if version <= REPLAY_VERSION:
                fields = _upgraded(fields) if version == 1 else fields
                if version < 3:
                    fields["settings"] |= old_settings(fields["recipe"])
                return cls._of_fields(fields)
        except (ValueError, KeyError, TypeError, IndexError, RecursionError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is not a file that sign-off saved, or is damaged: {cause}") from error
        raise ValueError(
            f"{path} has replay version {version}, and this release reads up to {REPLAY_VERSION}. "
            "Upgrade sinter-coset."
        )

    @classmethod
    def _of_fields(cls, fields: dict[str, Any]) -> "Replay":
        check_number("seed", fields["seed"], numbers.Integral, 0, 2**65)
        check_choice("stream", fields["stream"], (True, False))
        scenes = [_checked_scene(Scene(**scene), fields["stream"]) for scene in fields["scenes"]]
        if not scenes:
            raise ValueError("it needs at least one scene")
        kind: Any = StreamSettings if fields["stream"] else HardwareSettings
        settings = settings_from(kind, fields["settings"])
        design = Design(*fields["design"]) if "design" in fields else None
        return cls(stim.DetectorErrorModel(fields["model"]), settings, design, scenes, fields["seed"])


def _upgraded(fields: dict[str, Any]) -> dict[str, Any]:
    """Version 1 has shots, and the rate and seed of their pauses."""
    shots, seed = fields["shots"], fields["pause_seed"]
    if not (isinstance(shots, list) and shots and all(isinstance(shot, list) for shot in shots)):
        raise ValueError("it needs at least one shot, each a list of beats")
    for beat in itertools.chain(*shots):
        check_number("a beat", beat, numbers.Integral, -1, 2**32 - 1)
    check_number("pause_rate", fields["pause_rate"], numbers.Real, 0, MAX_PAUSE_RATE)
    check_number("pause_seed", seed, numbers.Integral, 0, 2**65)
    scene = scene_of(shots, fields["pause_rate"], np.random.default_rng(seed))
    return fields | {"stream": False, "recipe": 1, "scenes": [vars(scene)], "seed": seed}


def _checked_scene(scene: Scene, is_stream: bool) -> Scene:
    beat = (_MOST_CYCLES, 2**64 - 1, 0xFF, 1) if is_stream else (_MOST_CYCLES, 2**32 - 1, 1, 1)
    tables = (
        ("a beat", scene.beats, beat),
        ("a stall", [[stall] for stall in scene.stalls], (_MOST_CYCLES,)),
        ("a cut", [[scene.cut]] if scene.cut is not None else [], (10**12,)),
        (
            "an access",
            [[*row[:3], row[3] + 1] for row in scene.accesses],
            (len(scene.beats) - 1, 2**32 - 1, 2**32 - 1, 16),
        ),
    )
    for name, rows, limits in tables:
        for row in rows:
            for value, limit in zip(row, limits, strict=True):
                check_number(f"each field of {name}", value, numbers.Integral, 0, limit)
    if not (scene.beats and scene.stalls and (is_stream or (scene.beats[-1][3] and not scene.accesses))):
        raise ValueError("a scene needs whole packets, and at least one stall, which may be 0")
    return scene
