"""Circuits with erasures, and pymatching rebuilt for each shot with what the heralds say."""

import re

import numpy as np
import pymatching
import scipy.sparse
import stim

from benchmarks.harness import rotated


def with_erasures(
    circuit: stim.Circuit, p: float, after: str = "CX", channel: str = "", lies: float = 0
) -> stim.Circuit:
    """Erases each qubit of the gates named `after`. A herald says the wrong thing with probability `lies`."""
    channel, lines, records, count = channel or f"HERALDED_ERASE({p})", [], [], 0
    for line in circuit.flattened():
        targets = line.targets_copy()
        moved = [
            stim.target_rec(records[each.value] - count) if each.is_measurement_record_target else each
            for each in targets
        ]
        lines.append(str(stim.CircuitInstruction(line.name, moved, line.gate_args_copy())))
        records += range(count, count + line.num_measurements)
        count += line.num_measurements
        for qubit in targets if line.name == after else ():
            lines.append(f"{channel} {qubit.value}")
            lines.append(f"MPAD({lies}) 0\nDETECTOR rec[-1] rec[-2]" if lies else "DETECTOR rec[-1]")
            count += 2 if lies else 1
    return stim.Circuit("\n".join(lines))


def erased_memory(distance: int, p: float, erased: float, rounds: int | None = None) -> stim.Circuit:
    """The rotated X memory with noise p, in which each data qubit may also be erased before each round."""
    circuit = str(rotated(distance, p, rounds=rounds))
    # Only the data qubits are depolarised straight after a TICK.
    marked = re.sub(r"TICK\s+DEPOLARIZE1\(.*?\)(.*)", r"\g<0>\nI\1", circuit)
    return with_erasures(stim.Circuit(marked), erased, after="I")


class RebuiltMatching:
    """It reads the model with stim's own objects, and shares no code with our decoders."""

    def __init__(self, model: stim.DetectorErrorModel, is_conditional: bool = False) -> None:
        faults = [
            (line.args_copy()[0], [tuple(sorted(map(str, group))) for group in line.target_groups()])
            for line in model.flattened()
            if line.type == "error"
        ]
        joined = {name for _, pieces in faults for piece in pieces if len(piece) > 1 for name in piece}
        edges, entries = {}, []
        total = np.zeros(model.num_detectors + 1)
        for p, pieces in faults:
            heralds = [piece for piece in pieces if piece[0] not in joined and piece[0][0] == "D"]
            row = int(heralds[0][0][1:]) if heralds else -1
            total[row] += p
            entries += [
                (row, edges.setdefault(each, len(edges)), p) for each in pieces if each not in heralds
            ]
        row, edge, p = (np.array(each) for each in zip(*entries, strict=True))
        # The last row holds the faults that have no herald.
        is_disjoint = (row >= 0) & (not is_conditional)
        values = np.where(is_disjoint, p / total[row], -np.log(np.maximum(1 - 2 * p, 1e-9)))
        table = scipy.sparse.csr_array((values, (row % len(total), edge)), shape=(len(total), len(edges)))
        self._usual, self._heralded = table[[-1]].toarray()[0], table[:-1]
        if not is_conditional:
            self._heralded.data = -np.log(np.maximum(1 - 2 * self._heralded.data, 1e-9))
        self._is_kept = np.isin([f"D{index}" for index in range(model.num_detectors)], list(joined))
        self._checks = _matrix(edges, "D", model.num_detectors)[self._is_kept]
        self._observables = _matrix(edges, "L", model.num_observables)

    def decode_batch(self, shots: np.ndarray) -> np.ndarray:
        predictions, fired = [], scipy.sparse.csr_array(shots.astype(float))
        for index, shot in enumerate(shots):
            p = np.maximum(
                1e-12, -np.expm1(-self._usual - (fired[[index]] @ self._heralded).toarray()[0]) / 2
            )
            matching = pymatching.Matching.from_check_matrix(
                self._checks, np.log((1 - p) / p), faults_matrix=self._observables
            )
            predictions.append(matching.decode(shot[self._is_kept]))
        return np.array(predictions)


def _matrix(edges: dict[tuple[str, ...], int], letter: str, rows: int) -> scipy.sparse.csc_matrix:
    cells = [(int(name[1:]), edge) for names, edge in edges.items() for name in names if name[0] == letter]
    return scipy.sparse.csc_matrix(
        (np.ones(len(cells), np.uint8), np.transpose(cells)), shape=(rows, len(edges))
    )
