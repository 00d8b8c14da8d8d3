"""Reads a folder that `sinter-coset rtl` wrote, and that its owner may have edited since."""

import json
import numbers
import re
from pathlib import Path
from typing import Any, NamedTuple

from sinter_coset._files.text import read_text
from sinter_coset._support.checks import check_number, settings_from
from sinter_coset.hardware.export import (
    CONFIG,
    DOUBT_CONFIG,
    IMAGE_VERSION,
    MANIFEST,
    STREAM_TOP,
    TOP,
    Design,
    recipe_of,
)
from sinter_coset.hardware.image.whole_shot import RECIPE
from sinter_coset.hardware.settings import HardwareSettings, StreamSettings

_SETTINGS = {
    "candidates": "NumCandidates",
    "seed": "Seed",
    "max_roots": "NumRoots",
    "max_contacts": "NumContacts",
    "max_frontier": "NumFrontierEntries",
}
_COMMENT = re.compile(r"//.*|/\*[\s\S]*?\*/")
_PARAMETER = re.compile(r"(\w+)\s*=\s*(?:\d*'([bdh]))?(\w+)\s*;")


class Manifest(NamedTuple):
    settings: HardwareSettings | StreamSettings
    is_current: bool  # Today's release would build the same image from the same model.
    fields: dict[str, Any]


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    text = read_text(path)
    try:
        fields = json.loads(text)
        version, recipe = fields["version"], fields.get("recipe", 1)
        for name, value in (("version", version), ("recipe", recipe)):
            check_number(name, value, numbers.Integral, 1, 2**31)
        if version <= IMAGE_VERSION and recipe <= RECIPE:
            fields |= old_settings(recipe)
            return Manifest(_settings_of(fields), recipe >= recipe_of(fields["parameters"]), fields)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {cause}. Write it again with `sinter-coset rtl`.") from error
    raise ValueError(f"{path} is from a later release. Upgrade sinter-coset.")


def old_settings(recipe: int) -> dict[str, str]:
    """Before recipe 4, a design took heralds for ordinary detectors."""
    return {"heralds": "ignore"} if recipe < 4 else {}


def _settings_of(fields: dict[str, Any]) -> HardwareSettings | StreamSettings:
    parameters = fields["parameters"]
    settings = {name: parameters[parameter] for name, parameter in _SETTINGS.items()}
    settings |= {name: fields[name] for name in ("heralds", "doubt") if name in fields}
    if fields.get("top") == STREAM_TOP:
        check_number("steps_per_edge", fields["steps_per_edge"], numbers.Real, 1, 15)
        check_number("GraphKey", parameters["GraphKey"], numbers.Integral, 0, 2**32 - 1)
        own = {"hold_rounds": parameters["HoldRounds"], "max_backlog": fields["max_backlog"]}
        return settings_from(StreamSettings, settings | own)
    own = {
        "graph": fields["graph"],
        "correlated": fields["version"] > 1,
        "bank_hashing": parameters["NumBanks"] > 1,
        "single_coset_skip": bool(parameters["SingleCosetSkip"]),
    }
    return settings_from(HardwareSettings, settings | own)


def stored_design(folder: Path, manifest: Manifest) -> Design:
    memories: Any = {path.name: _words_in(path) for path in folder.glob("*.hex")}
    return Design(manifest.fields.get("top", TOP), manifest.fields["parameters"], memories, manifest.fields)


def differences(folder: Path, design: Design) -> list[str]:
    """How the folder's parameters and image differ from those of the model. It need not have them all."""
    found, is_whole = [], (folder / MANIFEST).exists()
    for name in (CONFIG, *design.memories):
        if not (folder / name).exists():
            found += [f"{folder / name} is missing"] * is_whole
        elif name == CONFIG:
            probe = _parameters_in(folder / DOUBT_CONFIG) if (folder / DOUBT_CONFIG).exists() else {}
            found += _parameter_differences(folder / name, probe | _parameters_in(folder / name), design)
        else:
            found += _word_differences(folder / name, design.memories[name])
    if is_whole:
        fields = read_manifest(folder).fields
        found += _parameter_differences(folder / MANIFEST, fields["parameters"], design)
        found += [
            f"{folder / MANIFEST} has the wrong {name}"
            for name, note in design.notes.items()
            if fields.get(name) != note
        ]
    return found


def _parameters_in(path: Path) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for name, base, digits in _PARAMETER.findall(_COMMENT.sub("", read_text(path))):
        parameters[name] = _number(digits, {"b": 2, "h": 16}.get(base, 10))
    return parameters


def _parameter_differences(path: Path, found: dict[str, Any], design: Design) -> list[str]:
    return [
        f"{path} has {name} = {found.get(name)}, where the model and the options give {value}"
        for name, value in design.parameters.items()
        if found.get(name) != value
    ]


def _words_in(path: Path) -> list[int | str]:
    return [_number(word, 16) for word in _COMMENT.sub("", read_text(path)).split()]


def _word_differences(path: Path, words: list[int]) -> list[str]:
    found = _words_in(path)
    if len(found) != len(words):
        return [f"{path} has {len(found):,} words, where the model gives {len(words):,}"]
    wrong = [index for index, word in enumerate(words) if found[index] != word]
    return [f"{path} differs from the model's in {len(wrong):,} words, from word {wrong[0]}"] if wrong else []


def _number(digits: str, base: int) -> int | str:
    try:
        return int(digits, base)
    except ValueError:
        return digits


def use_folder(folder: Path, design: Design, written: list[Path]) -> list[Path]:
    """Puts the folder's files in place of those `written`, and returns the sources to build."""
    own = {path.name: path for path in sorted(folder.rglob("coset_*.sv"), key=lambda path: -len(path.parts))}
    names = [path.name for path in written]
    if (folder / "sources.f").exists():
        listed = [folder / word for word in _COMMENT.sub("", read_text(folder / "sources.f")).split()]
        for path in listed:
            if not path.is_file() or path.suffix not in (".sv", ".v"):
                raise ValueError(
                    f"sources.f lists {path}, which is not a source file. List only those, by path."
                )
        own, names = {path.name: path for path in listed}, [path.name for path in listed]
    elif {"coset_pkg.sv", f"{design.top}.sv"} <= own.keys() and design.parameters["ImageVersion"] == 1:
        # All the modules of some release, which need not be those of this one.
        names = list(dict.fromkeys([*names[:3], *(path.name for path in sorted(folder.glob("coset_*.sv")))]))
    own |= {name: folder / name for name in design.memories if (folder / name).exists()}
    directory = written[0].parent
    for name in own.keys() & {*names, *design.memories}:
        (directory / name).write_text(read_text(own[name]), encoding="utf-8")
    return [directory / name for name in names]
