"""Codes that are not graphlike, as check matrices, circuits and code-capacity error models."""

import itertools

import numpy as np
import stim


def reduced(rows: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The reduced row echelon form modulo 2, and its pivot columns."""
    rows, pivots = rows.astype(np.uint8) % 2, []
    for column in range(rows.shape[1]):
        if len(below := np.flatnonzero(rows[len(pivots) :, column])):
            top = len(pivots)
            rows[[top, top + below[0]]] = rows[[top + below[0], top]]
            rows[(rows[:, column] == 1) & (np.arange(len(rows)) != top)] ^= rows[top]
            pivots.append(column)
    return rows[: len(pivots)], pivots


def logicals(commuting_with: np.ndarray, stabilizers: np.ndarray) -> np.ndarray:
    """A basis of the null space of the first, modulo the second."""
    rows, pivots = reduced(commuting_with)
    free = np.setdiff1d(np.arange(rows.shape[1]), pivots)
    kernel = np.eye(rows.shape[1], dtype=np.uint8)[free]
    kernel[:, pivots] = rows[:, free].T
    independent = np.array(reduced(np.vstack([stabilizers, kernel]).T)[1])
    return kernel[independent[independent >= len(stabilizers)] - len(stabilizers)]


def bicycle_terms(width: int, height: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """x^3 + y + y^2 and y^3 + x + x^2, from Bravyi et al., arXiv:2308.07915. 12 by 6 is [[144,12,12]]."""

    def shift(x: int, y: int) -> np.ndarray:
        return np.kron(np.roll(np.eye(width), x, 1), np.roll(np.eye(height), y, 1)).astype(np.uint8)

    return [shift(3, 0), shift(0, 1), shift(0, 2)], [shift(0, 3), shift(1, 0), shift(2, 0)]


def bicycle_checks(width: int, height: int) -> tuple[np.ndarray, np.ndarray]:
    a, b = map(sum, bicycle_terms(width, height))
    return np.hstack([a, b]), np.hstack([b.T, a.T])


def bicycle_memory(width: int, height: int, rounds: int, p: float) -> stim.Circuit:
    """An X memory with that paper's seven layers of gates, and noise p on every operation and idle."""
    (a, b), half = bicycle_terms(width, height), width * height
    data, on_x, on_z = np.arange(2 * half), 2 * half + np.arange(half), 3 * half + np.arange(half)
    x_terms, z_terms = [*a, *b], [each.T for each in (*b, *a)]
    circuit, step = stim.Circuit(), stim.Circuit()
    for name, qubits in (("RX", on_x), ("R", on_z)):
        step.append(name, qubits)
        step.append("Z_ERROR" if name == "RX" else "X_ERROR", qubits, p)
    for x, z in zip((None, 1, 4, 3, 5, 0, 2), (3, 5, 0, 1, 2, 4, None), strict=True):
        pairs = [] if x is None else [*zip(on_x, x_terms[x].argmax(1) + half * (x // 3), strict=True)]
        pairs += [] if z is None else [*zip(z_terms[z].argmax(1) + half * (z // 3), on_z, strict=True)]
        step.append("CX", np.ravel(pairs))
        step.append("DEPOLARIZE2", np.ravel(pairs), p)
        step.append("DEPOLARIZE1", np.setdiff1d(data, pairs), p)
    step.append("MX", on_x, p)
    step.append("M", on_z, p)

    def parity(name: str, backs: object, *arguments: int) -> stim.Circuit:
        return stim.Circuit(
            f"{name}({arguments[0] if arguments else 0}) " + " ".join(f"rec[{k}]" for k in backs)
        )

    circuit.append("RX", data)
    circuit.append("Z_ERROR", data, p)
    circuit += sum((parity("DETECTOR", [k - 2 * half]) for k in range(half)), step)
    later = sum((parity("DETECTOR", [k, k - 2 * half]) for k in range(-2 * half, 0)), step)
    circuit += later * (rounds - 1)
    circuit.append("MX", data, p)
    x_checks, z_checks = bicycle_checks(width, height)
    for check, row in enumerate(x_checks):
        circuit += parity("DETECTOR", [*np.flatnonzero(row) - 2 * half, check - 4 * half])
    for index, row in enumerate(logicals(z_checks, x_checks)):
        circuit += parity("OBSERVABLE_INCLUDE", np.flatnonzero(row) - 2 * half, index)
    return circuit


def colour_checks(distance: int) -> np.ndarray:
    """The triangular code on hexagons. Its X and Z checks are alike, and distance 3 is Steane's code."""
    side = 3 * (distance - 1) // 2
    points = [(x, y) for x in range(side + 1) for y in range(side + 1 - x)]
    qubits, faces = (
        [xy for xy in points if ((xy[0] - xy[1]) % 3 == 1) == is_face] for is_face in (False, True)
    )
    around = {(1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)}
    return np.array([[(x - u, y - v) in around for x, y in qubits] for u, v in faces], np.uint8)


def product_checks(checks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The hypergraph product of a classical code with itself."""
    rows, columns = map(np.eye, checks.shape)
    x_checks = np.hstack([np.kron(checks, columns), np.kron(rows, checks.T)])
    z_checks = np.hstack([np.kron(columns, checks), np.kron(checks.T, rows)])
    return x_checks.astype(np.uint8), z_checks.astype(np.uint8)


def css(x_checks: np.ndarray, z_checks: np.ndarray) -> np.ndarray:
    """Stabilizers as rows of an X half and a Z half."""
    return np.block([[x_checks, 0 * x_checks], [0 * z_checks, z_checks]])


def cyclic(word: str) -> np.ndarray:
    """Every shift of a Pauli string. XZZXI is the five-qubit code."""
    halves = np.array([[letter in kind for letter in word] for kind in ("XY", "ZY")], np.uint8)
    return np.array([np.roll(halves, shift, axis=1).ravel() for shift in range(len(word) - 1)])


def code_capacity(stabilizers: np.ndarray, p: float, bias: float = 0.5) -> stim.DetectorErrorModel:
    """One round of noise and perfect checks. Z is `bias` times as likely as X and Y together."""
    count = stabilizers.shape[1] // 2
    observables = logicals(np.roll(stabilizers, count, axis=1), stabilizers)
    lines, rare = [], p / (1 + bias) / 2
    for qubit, (x, z, chance) in itertools.product(
        range(count), [(1, 0, rare), (1, 1, rare), (0, 1, p - 2 * rare)]
    ):
        targets = (
            f"{letter}{index}"
            for letter, rows in (("D", stabilizers), ("L", observables))
            for index in np.flatnonzero(z * rows[:, qubit] ^ x * rows[:, count + qubit])
        )
        lines.append(f"error({chance}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


def compass(rng: np.random.Generator, rows: int, columns: int, share: float) -> np.ndarray:
    """A compass code in which this share of the plaquettes cut the X checks. At 0 or 1 it is Shor's code."""
    cuts, checks = rng.random((rows - 1, columns - 1)) < share, []
    grid = np.arange(rows * columns).reshape(rows, columns)
    for qubits, is_cut in ((grid, cuts), (grid.T, ~cuts.T)):
        strips = (
            piece
            for row, cut in enumerate(is_cut)
            for piece in np.split(qubits[row : row + 2], np.flatnonzero(cut) + 1, axis=1)
        )
        checks.append(np.array([np.isin(grid.ravel(), piece) for piece in strips], np.uint8))
    return css(*checks)


def phenomenological(
    stabilizers: np.ndarray, rounds: int, p: float, gauges: np.ndarray | None = None
) -> stim.Circuit:
    """A memory with noisy data and checks. A subsystem code gives its gauge operators too."""
    count, checks = stabilizers.shape[1] // 2, len(stabilizers)
    kept = stabilizers if gauges is None else gauges
    observable = logicals(np.roll(kept, count, axis=1), stabilizers)[:1]

    def measured(rows: np.ndarray, chance: float) -> str:
        letters = (enumerate("_XZY"[k] for k in row[:count] + 2 * row[count:]) for row in rows)
        products = ("*".join(f"{pauli}{qubit}" for qubit, pauli in row if pauli != "_") for row in letters)
        return f"MPP({chance}) {' '.join(products)}\n"

    noise = f"DEPOLARIZE1({p}) {' '.join(map(str, range(count)))}\n"
    detectors = "".join(f"DETECTOR({k}, 0) rec[{k - checks}] rec[{k - 2 * checks}]\n" for k in range(checks))
    ends = measured(observable, 0) + "OBSERVABLE_INCLUDE(0) rec[-1]\n"
    steps = (noise + measured(stabilizers, chance) + detectors for chance in [p] * (rounds - 1) + [0])
    return stim.Circuit(ends + measured(stabilizers, 0) + "SHIFT_COORDS(0, 1)\n".join(steps) + ends)


def bacon_shor(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the stabilizers and the gauge operators."""
    pairs, each = (
        (np.eye(size - 1, size) + np.eye(size - 1, size, 1)).astype(np.uint8),
        np.eye(size, dtype=np.uint8),
    )
    stabilizers, gauges = (
        css(np.kron(pairs, along), np.kron(along, pairs)) for along in (each.sum(0)[None], each)
    )
    return stabilizers.astype(np.uint8), gauges
