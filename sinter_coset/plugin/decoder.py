"""The software decoders as a `sinter.Decoder`."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
import sinter
import stim

from sinter_coset._support.pickling import OwnsItsArrays
from sinter_coset.decoding.settings import Settings

if TYPE_CHECKING:
    from sinter_coset.decoding.core.engine import Engine


@dataclasses.dataclass(frozen=True, kw_only=True)
class CosetEnsembleDecoder(Settings, sinter.Decoder):
    """Picklable settings for sinter's `custom_decoders`.

    sinter keys saved statistics on a decoder's name alone, so give each set of settings its own name.

    Attributes:
        candidates: K, the size of the ensemble, from 1 to 4096. The default is 24, and the search stops
            sooner once the winner is safe.
        seed: Keys the random priorities. A prediction depends only on the model, the settings and the shot.
        correlated: Send ambiguous shots to the correlated ensemble, which uses whole faults.
        gap_cutoff: On a graph, a rival coset within this many nats starts the ensemble, and the default
            follows the model. The plain decoder asks only where events competed for partners. 0 means
            union-find, with no matching and no ensemble.
        discard_below_gap: Under sinter, discard the shots whose gap is below this many nats.
        hyperedges: "decode" a model with a piece on three or more detectors, or "ignore" those.
        heralds: "auto" finds and uses the model's heralds, "conditional" insists that their faults'
            probabilities are given that they fired, and "ignore" takes them for ordinary detectors.
        engine: "auto" starts each shot on the graph, if there is one, and hands on those in doubt. "graph"
            or "hypergraph" keeps every shot on that engine.
        impossible_shots: "raise" for a shot that no faults explain, or "guess", with a gap of 0.

    Examples:
        >>> import numpy, sinter, stim, sinter_coset
        >>> model = stim.DetectorErrorModel("error(0.1) D0 L0 \\n error(0.1) D0 D1 \\n error(0.1) D1")
        >>> mine = {"thorough": sinter_coset.CosetEnsembleDecoder(correlated=True, candidates=96)}
        >>> shots = numpy.array([[True, False]])
        >>> sinter.predict_observables(dem=model, dets=shots, decoder="thorough", custom_decoders=mine)
        array([[ True]])
    """

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """Builds the decoder for one model, as sinter does for each task."""
        # sinter's main process names decoders but never runs them, and need not wait for numba.
        from sinter_coset.decoding.building import calibrated_engine
        from sinter_coset.model.stim_model import faults_of_model

        return CompiledEngine(calibrated_engine(faults_of_model(dem), self)[0])

    def decode_via_files(self, **arguments: Any) -> None:
        """Serves sinter's predict functions, which cannot discard shots."""
        if self.discard_below_gap is not None:
            raise ValueError(
                "sinter's predict functions have no room for a discard byte. Leave discard_below_gap "
                "unset, or call CosetEnsemble.decode_batch(..., return_gaps=True)."
            )
        super().decode_via_files(**arguments)


class CompiledEngine(sinter.CompiledDecoder, OwnsItsArrays):
    def __init__(self, built: "Engine") -> None:
        self.built, self.engine = built, built.name
        # sinter times each call, so the kernels are compiled here, on no shots.
        built.compile_ahead()
        built.decode_for_sinter(np.zeros((0, -(-len(built.presumed) // 8)), np.uint8))

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Any) -> Any:
        return self.built.decode_for_sinter(bit_packed_detection_event_data)

    def __repr__(self) -> str:
        return f"<compiled CosetEnsembleDecoder on the {self.engine} engine>"
