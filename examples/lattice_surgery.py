"""Measures XX on two surface-code patches by lattice surgery, with rates for each observable and `peek`."""

import argparse

import numpy as np
import stim

import sinter_coset

Qubit = tuple[int, int]


def checks_of(left: int, right: int, d: int) -> dict[tuple[str, int, int], list[Qubit]]:
    """The checks of a rotated patch over these columns. Its logical X runs down a column."""
    found = {}
    for x in range(left - 1, right):
        for y in range(-1, d):
            pauli = "XZ"[(x + y) % 2]
            qubits = [(u, v) for u in (x, x + 1) for v in (y, y + 1) if left <= u < right and 0 <= v < d]
            if len(qubits) == 4 or (len(qubits) == 2 and (pauli == "X") == (y in (-1, d - 1))):
                found[pauli, x, y] = qubits
    return found


def surgery(d: int, p: float, idle_rounds: int) -> stim.Circuit:
    """Two patches start in |+>, are merged through a column in |0>, and are split. One is then read out.

    The merge measures XX, which is L0. L1 is the X of the left patch, and L2 that of the right one.
    """
    circuit, last = stim.Circuit(), {}
    left, right, seam = checks_of(0, d, d), checks_of(d + 1, 2 * d + 1, d), [(d, y) for y in range(d)]
    merged = checks_of(0, 2 * d + 1, d)

    def numbers(qubits: list[Qubit]) -> list[int]:
        return sorted({x * d + y for x, y in qubits})

    def recorded(name: str, records: list[int], *arguments: int) -> None:
        circuit.append(
            name, [stim.target_rec(each - circuit.num_measurements) for each in records], arguments
        )

    def measure(name: str, qubits: list[Qubit]) -> dict[Qubit, int]:
        circuit.append(name, [x * d + y for x, y in qubits], p)
        return {each: circuit.num_measurements - len(qubits) + k for k, each in enumerate(qubits)}

    def rounds(checks: dict, count: int) -> None:
        for _ in range(count):
            circuit.append("DEPOLARIZE1", numbers([each for some in checks.values() for each in some]), p)
            for key, qubits in checks.items():
                circuit.append_from_stim_program_text(
                    f"MPP({p}) " + "*".join(f"{key[0]}{n}" for n in numbers(qubits))
                )
                if key in last:
                    recorded("DETECTOR", [*last[key], circuit.num_measurements - 1], *key[1:], 0)
                last[key] = [circuit.num_measurements - 1]
            circuit.append("SHIFT_COORDS", [], [0, 0, 1])

    def read_out(checks: dict, column: int, observable: int) -> None:
        records = measure("MX", sorted({each for some in checks.values() for each in some}))
        for key in (key for key in checks if key[0] == "X"):
            recorded("DETECTOR", last[key] + [records[each] for each in checks[key]], *key[1:], 0)
        recorded("OBSERVABLE_INCLUDE", [records[column, y] for y in range(d)], observable)

    circuit.append("RX", [n for n in range((2 * d + 1) * d) if n // d != d])
    last |= {key: [] for key in left | right if key[0] == "X"}
    rounds(left | right, d)
    rounds(merged, 1)
    recorded("OBSERVABLE_INCLUDE", [last[key][0] for key in merged.keys() - left.keys() - right.keys()], 0)
    rounds(merged, d - 1)
    records = measure("M", seam)
    for key, qubits in merged.items():
        last[key] += [records[each] for each in qubits if each in records]
    rounds(left | right, 1)
    read_out(left, 0, 1)
    rounds(right, idle_rounds)
    read_out(right, 2 * d, 2)
    return circuit


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--shots", type=int, default=2000)
parser.add_argument("--out", default="surgery.stim", help="where to write the circuit")
options = parser.parse_args()
(circuit := surgery(d=3, p=0.01, idle_rounds=12)).to_file(options.out)
events, actual = circuit.compile_detector_sampler(seed=1).sample(options.shots, separate_observables=True)
predicted = sinter_coset.CosetEnsemble(circuit, correlated=True).decode_batch(events)
for index, errors in enumerate((predicted != actual).sum(axis=0)):
    print(f"L{index}: {errors} errors in {options.shots} shots")

# A correction that depends on the left patch is due once that is read out, long before the experiment ends.
window = sinter_coset.CosetWindow.from_stim_circuit(circuit, correlated=True)
read_out_at, peeked = sum(window.detectors_per_round[:8]), []
for shot in events:
    window.reset()
    window.push(shot[:read_out_at])
    peeked.append(window.peek()[1])
print(f"After 8 rounds, peek agrees with the final L1 in {np.mean(peeked == predicted[:, 1]):.1%} of shots")
