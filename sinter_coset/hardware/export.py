"""Writes a design: the RTL sources, the parameters and the memory image. docs/hardware.md has the format."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from sinter_coset._files.text import read_text
from sinter_coset.hardware.image.memories import (
    Memories,
    bits_for,
    detector_words,
    graph_words,
    locations_of,
    pair_memories,
    pair_parameters,
    witness_words,
)
from sinter_coset.hardware.image.whole_shot import RECIPE, Image
from sinter_coset.hardware.settings import CoreSettings, HardwareSettings

IMAGE_VERSION = 3  # This is the latest. A design takes the earliest version that can hold it.
TOP, STREAM_TOP = "coset_decoder", "coset_stream_decoder"
CONFIG, DOUBT_CONFIG, MANIFEST = "coset_config_pkg.sv", "coset_doubt_pkg.sv", "image.json"
_PROBE = "ProbePasses", "ProbeStep"
_WHOLE_SHOT_ONLY = (TOP, "coset_seeder", "coset_correlator")
_PACKAGES = ("coset_pkg", "coset_pairs_pkg", "coset_stream_pkg")
_FORMS = {
    "PresumedMask": ("logic [63:0]", "64'h{:x}"),
    "SingleCosetSkip": ("bit", "1'b{}"),
    "HasDoubt": ("bit", "1'b{}"),
    "GraphKey": ("logic [31:0]", "32'h{:x}"),
}


class Design(NamedTuple):
    top: str
    parameters: dict[str, int]
    memories: Memories
    notes: dict[str, Any]  # These go into the manifest as they are.


def rtl_directory() -> Path:
    """A wheel has the sources inside the package, and a checkout has them beside it."""
    packaged = Path(__file__).with_name("rtl")
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "rtl"


def version_of(image: Image) -> int:
    """Version 2 adds reweighting, and version 3 adds heralds."""
    return 1 + bool(len(image.pairs.lanes)) + bool(image.pairs.num_heralds)


def recipe_of(parameters: dict[str, int]) -> int:
    """Recipe 5 changed only the designs that reweight, and added those that report doubt."""
    return RECIPE if parameters["ImageVersion"] > 1 or "ProbePasses" in parameters else RECIPE - 1


def setting_notes(settings: CoreSettings) -> dict[str, Any]:
    """A setting at its default is left out, as it was before there was such a setting."""
    notes = {"heralds": settings.heralds, "doubt": settings.doubt}
    return {name: value for name, value in notes.items() if value not in ("auto", None)}


def core_parameters(image: Image, settings: CoreSettings) -> dict[str, int]:
    sizes, vertices = image.sizes, image.vertices
    return {
        "NumObservables": sizes.observables,
        "NumChecks": sizes.checks,
        "NumSlots": image.slots.shape[1],
        "NumBanks": int(vertices["bank"].max(initial=0)) + 1,
        "BankDepth": int(vertices["address"].max(initial=0)) + 1,
        "LastTurn": int(vertices["last_turn"].max(initial=0)),
        "SeedGrowth": sizes.seed_growth,
        "NumRoots": sizes.roots,
        "NumContacts": sizes.contacts,
        "NumFrontierEntries": sizes.frontier,
        "NumCandidates": int(settings.candidates),
        "Seed": int(settings.seed),
        **(dict(zip(_PROBE, sizes.probe, strict=True)) if sizes.probe.passes else {}),
    }


def design_of(image: Image, settings: HardwareSettings) -> Design:
    if not settings.has_rtl:
        raise ValueError(
            "Only the twin can change id_mapping, compression or generator. Leave them unset for RTL."
        )
    parameters = {
        "ImageVersion": version_of(image),
        "NumDetectors": len(image.detectors),
        **core_parameters(image, settings),
        "PresumedMask": int(image.presumed_mask),
        "SingleCosetSkip": int(settings.single_coset_skip),
    }
    locations, location_bits = locations_of(image.vertices, parameters)
    graph = [0] * (max(2, parameters["NumBanks"]) << bits_for(parameters["BankDepth"] - 1))
    rows = graph_words(image.slots, locations[image.slots["vertex"]], parameters)
    for location, row in zip(locations[:-1], rows, strict=True):
        graph[location] = row
    memories = {"detectors.hex": detector_words(image.detectors, locations, parameters), "graph.hex": graph}
    if settings.correlated:
        parameters |= pair_parameters(image.pairs, ring_bits=0, layers_ahead=0)
        memories["witnesses.hex"] = witness_words(image.pairs, parameters)
        memories |= pair_memories(image.pairs, locations, location_bits, parameters)
    notes = {"graph": settings.graph, "inverted_detectors": image.inverted.nonzero()[0].tolist()}
    return Design(TOP, parameters, memories, notes | setting_notes(settings))


def modules_of(design: Design) -> list[Path]:
    """The shipped sources that a design needs, in an order that compiles."""
    folders = [".", *["correlated"] * (design.parameters["ImageVersion"] > 1)]
    folders += ["stream"] * (design.top == STREAM_TOP)
    paths = [path for folder in folders for path in sorted((rtl_directory() / folder).glob("*.sv"))]
    paths = [path for path in paths if design.top == TOP or path.stem not in _WHOLE_SHOT_ONLY]
    return sorted(paths, key=lambda path: path.stem not in _PACKAGES)


def write_design(design: Design, directory: Path, *, standard_tkeep: bool = False) -> list[Path]:
    """Returns the sources written, in an order that compiles."""
    version = design.parameters["ImageVersion"]
    sources = _packages(design) | {path.name: read_text(path) for path in modules_of(design)}
    if standard_tkeep and design.top == TOP:
        sources[f"{TOP}.sv"] = sources[f"{TOP}.sv"].replace("KeepBits = 1", "KeepBits = 4")
    manifest = {
        "version": version,
        "recipe": recipe_of(design.parameters),
        "top": design.top,
        "parameters": design.parameters,
    }
    files = sources | {name: _hex_file(words, version) for name, words in design.memories.items()}
    files |= {path.name: read_text(path) for path in (rtl_directory() / "vivado").iterdir()}
    files["sources.f"] = "\n".join(sources) + "\n"
    files[MANIFEST] = json.dumps(manifest | design.notes, indent=2) + "\n"
    directory.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (directory / name).write_text(text, encoding="utf-8", newline="\n")
    return [directory / name for name in sources]


def _packages(design: Design) -> dict[str, str]:
    """The probe's parameters stand apart, so that today's modules compile with an image that has none."""
    usual = {name: value for name, value in design.parameters.items() if name not in _PROBE}
    probe = {name: design.parameters.get(name, 0) for name in _PROBE}
    probe["HasDoubt"] = int(probe["ProbePasses"] > 0)
    return {CONFIG: _package(CONFIG, usual), DOUBT_CONFIG: _package(DOUBT_CONFIG, probe)}


def _package(file: str, parameters: dict[str, int]) -> str:
    lines = ["// Generated by sinter-coset, together with the .hex files.", f"package {Path(file).stem};"]
    for name, value in parameters.items():
        kind, form = _FORMS.get(name, ("int", "{}"))
        lines.append(f"  localparam {kind} {name} = {form.format(value)};")
    return "\n".join([*lines, "endpackage", ""])


def _hex_file(words: list[int], version: int) -> str:
    return f"// sinter-coset image, version {version}\n" + "".join(f"{word:x}\n" for word in words)
