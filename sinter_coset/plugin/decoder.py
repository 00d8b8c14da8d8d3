"""The software decoders as a `sinter.Decoder`."""

import dataclasses
from typing import Any

import numpy as np
import sinter
import stim

from sinter_coset.decoding.settings import Settings


@dataclasses.dataclass(frozen=True, kw_only=True)
class CosetEnsembleDecoder(Settings, sinter.Decoder):
    """Picklable settings for sinter's `custom_decoders`.

    sinter keys saved statistics on a decoder's name alone, so give each set of settings its own name.

    Attributes:
        candidates: K, the most candidates built for an ambiguous region.
        seed: Keys the random priorities. A prediction depends only on the model, the settings and the shot.
        correlated: Send ambiguous shots to the correlated ensemble, which uses whole faults.
        gap_cutoff: Shots with a cluster gap below this many nats go to the ensemble. The default scales
            with the model's edge weights. 0 turns the ensemble off, and `math.inf` turns the test off.
        discard_below_gap: Tell sinter to discard the shots whose gap is below this many nats.
        hyperedges: "refuse" a model with a piece on three or more detectors, or "ignore" those pieces.
        heralds: "auto" finds and uses the model's heralds, "conditional" reads their faults' probabilities as
            given that they fired, and "ignore" takes them for ordinary detectors.
    """

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        # sinter's main process names decoders but never runs them, and need not wait for numba.
        from sinter_coset.decoding.decoder import CosetEnsemble

        settings = {field.name: getattr(self, field.name) for field in dataclasses.fields(Settings)}
        built = CosetEnsemble.from_detector_error_model(dem, **settings)
        # sinter times each call, so the kernels are compiled here, on no shots.
        built.decode_shots_bit_packed(
            bit_packed_detection_event_data=np.zeros((0, -(-dem.num_detectors // 8)), np.uint8)
        )
        return CompiledDecoder(built)

    def decode_via_files(self, **arguments: Any) -> None:
        if self.discard_below_gap is not None:
            raise ValueError(
                "sinter's predict functions have no room for a discard byte. Leave discard_below_gap "
                "unset, or call CosetEnsemble.decode_batch(..., return_gaps=True)."
            )
        super().decode_via_files(**arguments)


class CompiledDecoder(sinter.CompiledDecoder):
    """Gives a built decoder the base class that sinter asks for."""

    def __init__(self, decoder: Any) -> None:
        self.built = decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Any) -> Any:
        return self.built.decode_shots_bit_packed(
            bit_packed_detection_event_data=bit_packed_detection_event_data
        )
