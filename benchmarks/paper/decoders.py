"""The decoders of the evaluation that have no built-in name."""

import dataclasses
from typing import Any

import numpy as np
import scipy.sparse
import sinter
import stim

from sinter_coset import CosetHardwareDecoder
from sinter_coset.graph.edges import edges_of_faults
from sinter_coset.hardware.image.lattice import on_lattice
from sinter_coset.model.stim_model import faults_of_model

CANDIDATES = (1, 2, 4, 8, 16, 24, 32)
SWITCHES = ("bank_hashing", "id_mapping", "compression")
# The paper has no single-coset skip, so it is off in every step of the ablation.
ABLATIONS = {"none": (), **{switch: (switch,) for switch in SWITCHES}, "all three": SWITCHES}


class LatticeMatching(sinter.Decoder):
    """The paper's MWPM baseline: pymatching with only the axis edges, all of one weight."""

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        edges, _ = on_lattice(edges_of_faults(faults_of_model(dem)), dem)
        lines = [f"detector D{edges.num_detectors - 1}"]
        for ends, label in zip(
            edges.ends[edges.usable].tolist(), edges.label[edges.usable].tolist(), strict=True
        ):
            targets = [f"D{end}" for end in ends if end < edges.num_detectors]
            targets += [f"L{bit}" for bit in range(edges.num_observables) if label >> bit & 1]
            lines.append(f"error(0.01) {' '.join(targets)}")
        return sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(
            dem=stim.DetectorErrorModel("\n".join(lines))
        )


@dataclasses.dataclass
class RoomyTwin(sinter.Decoder):
    """The twin on the lattice, with tables that never overflow. That halves the time of an estimate."""

    candidates: int

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        settings = CosetHardwareDecoder(graph="paper", candidates=self.candidates)
        return settings.compile_decoder_for_dem(dem=dem).with_room()


def bp_osd(checks: Any, probabilities: list[float]) -> Any:
    """Product-sum BP with OSD-CS of order 15, as in the paper."""
    from ldpc import BpOsdDecoder

    options = {"max_iter": 30, "bp_method": "product_sum", "osd_method": "osd_cs", "osd_order": 15}
    return BpOsdDecoder(checks, error_channel=probabilities, **options)


def union_find(checks: Any, probabilities: list[float]) -> Any:
    """Unweighted, with peeling. All odd clusters grow at once, as in the authors' baseline."""
    from ldpc.union_find_decoder import UnionFindDecoder

    return UnionFindDecoder(checks, uf_method="")


class FromLdpc(sinter.Decoder, sinter.CompiledDecoder):
    def __init__(self, build: Any) -> None:
        self.build = build

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> "FromLdpc":
        faults, compiled = faults_of_model(dem), FromLdpc(self.build)
        compiled.observables, compiled.num_detectors = faults.observables.toarray(), dem.num_detectors
        checks = scipy.sparse.csr_matrix(faults.detectors.T.astype(np.uint8))
        compiled.decoder = self.build(checks, list(faults.probability))
        return compiled

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        shots = np.unpackbits(
            bit_packed_detection_event_data, axis=1, count=self.num_detectors, bitorder="little"
        )
        corrections = np.array([self.decoder.decode(shot) for shot in shots])
        return np.packbits(corrections @ self.observables % 2, axis=1, bitorder="little")


def with_candidates(count: int) -> str:
    return "coset_ensemble_paper" if count == 24 else f"paper_k{count}"


def custom_decoders() -> dict[str, sinter.Decoder]:
    decoders = {
        "lattice_mwpm": LatticeMatching(),
        "bposd": FromLdpc(bp_osd),
        "union_find": FromLdpc(union_find),
        "paper_splitmix": CosetHardwareDecoder(graph="paper", generator="splitmix"),
    }
    decoders |= {
        with_candidates(count): CosetHardwareDecoder(graph="paper", candidates=count) for count in CANDIDATES
    }
    for name, on in ABLATIONS.items():
        switches = {switch: switch in on for switch in SWITCHES}
        decoders[f"ablation {name}"] = CosetHardwareDecoder(
            graph="paper", single_coset_skip=False, **switches
        )
    return decoders
