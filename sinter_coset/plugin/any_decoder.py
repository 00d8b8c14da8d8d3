"""Runs any sinter decoder for our samplers, with sinter's public API alone."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import sinter
import stim

from sinter_coset.plugin.decoder import CompiledEngine
from sinter_coset.plugin.scoring import Packed

if TYPE_CHECKING:
    from sinter_coset.decoding.core.engine import Decoded
    from sinter_coset.model.shots import EventLists


class AnyDecoder:
    """A built decoder. Its predictions are packed, and may end in sinter's discard byte."""

    def __init__(
        self, decoder: sinter.Decoder, model: stim.DetectorErrorModel, with_gaps: bool = False
    ) -> None:
        """`with_gaps` is for our software decoders, and leaves each call's gaps in `gaps`."""
        try:
            self.compiled = decoder.compile_decoder_for_dem(dem=model)
        except NotImplementedError:
            self.compiled = _FileDecoder(decoder, model)
        self._width = -(-model.num_observables // 8)
        # Our software decoders take lists of events as they are, and may not need every detector.
        self._engine = self.compiled.built if isinstance(self.compiled, CompiledEngine) else None
        self.takes_lists = self._engine is not None
        self.needed, self.presumed = np.ones(model.num_detectors, bool), np.zeros(model.num_detectors, bool)
        self.gaps = np.zeros(0)
        if self._engine:
            usual = self._engine.for_sinter
            self._request = usual._replace(with_gaps=usual.with_gaps or with_gaps)
            self.needed, self.presumed = self._engine.needed_detectors(self._request), self._engine.presumed

    def decode_packed(self, events: Packed) -> Packed:
        if self._engine:
            return self._noted(self._engine.decode(events, True, self._request))
        if not len(events):
            return np.zeros((0, self._width), np.uint8)
        predictions = self.compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        shapes = (len(events), self._width), (len(events), self._width + 1)
        is_bytes = isinstance(predictions, np.ndarray) and predictions.dtype == np.uint8
        if not is_bytes or predictions.shape not in shapes:
            raise ValueError(
                f"The decoder must return uint8 of shape {shapes[0]}, or {shapes[1]} with a discard byte."
            )
        return predictions

    def decode_lists(self, lists: "EventLists", count: int) -> Packed:
        """The lists hold the detectors that differ from `presumed`: those `needed`, and any others."""
        from sinter_coset.model.shots import packed_shots

        if self._engine:
            return self._noted(self._engine.decode_lists(lists, count, self._request))
        return np.concatenate(
            [self.decode_packed(part) for part in packed_shots(lists, count, len(self.needed))]
        )

    def _noted(self, decoded: "Decoded") -> Packed:
        assert self._engine is not None
        self.gaps = decoded.gaps
        return self._engine.with_discards(decoded)


class _FileDecoder(sinter.CompiledDecoder):
    """Drives a decoder that has only `decode_via_files`."""

    def __init__(self, decoder: sinter.Decoder, model: stim.DetectorErrorModel) -> None:
        self._decoder, self._model = decoder, model

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Packed) -> Packed:
        shots, observables = len(bit_packed_detection_event_data), self._model.num_observables
        with tempfile.TemporaryDirectory() as name:
            model, events, predictions, scratch = (Path(name) / part for part in ("dem", "in", "out", "tmp"))
            scratch.mkdir()
            model.write_text(str(self._model), encoding="utf-8")
            bit_packed_detection_event_data.tofile(events)
            self._decoder.decode_via_files(
                num_shots=shots,
                num_dets=self._model.num_detectors,
                num_obs=observables,
                dem_path=model,
                dets_b8_in_path=events,
                obs_predictions_b8_out_path=predictions,
                tmp_dir=scratch,
            )
            return np.fromfile(predictions, np.uint8).reshape(shots, -(-observables // 8))
