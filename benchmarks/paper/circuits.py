"""The paper's phenomenological circuits. It gives no code for them, so these follow its description."""

import stim


def memory(
    checks: list[list[int]],
    logical: list[int],
    *,
    rounds: int,
    flip: float,
    misread: float,
    lasts: bool = True,
) -> stim.Circuit:
    """Bit flips on the data before each round of noisy Z checks, and a perfect round to finish.

    Unless it `lasts`, a flip is undone once its round is measured. Only the last noisy round's then stay.
    """
    data, count = range(1 + max(map(max, checks))), len(checks)
    products = " ".join("*".join(f"Z{qubit}" for qubit in check) for check in checks)
    flips = [qubit + len(data) for qubit in data]
    copies = [qubit for pair in zip(flips, data, strict=True) for qubit in pair]
    circuit = stim.Circuit(f"MPP {products}")
    for index in range(rounds + 1):
        if index < rounds:
            if not lasts:
                circuit.append("CX", copies)
            circuit.append("R", flips)
            circuit.append("X_ERROR", flips, flip)
            circuit.append("CX", copies)
        circuit += stim.Circuit(f"MPP({misread if index < rounds else 0}) {products}")
        for check in range(count):
            circuit.append(
                "DETECTOR",
                [stim.target_rec(check - back * count) for back in (1, 2)],
                (*divmod(check, rounds), index),
            )
    circuit.append("M", logical)
    circuit.append("OBSERVABLE_INCLUDE", [stim.target_rec(-1 - index) for index in range(len(logical))], 0)
    return circuit


def repetition(d: int, p: float) -> stim.Circuit:
    return memory([[qubit, qubit + 1] for qubit in range(d - 1)], [0], rounds=d, flip=p, misread=p)


def biased_toric(d: int, p: float, bias: float, lasts: bool = True) -> stim.Circuit:
    """The X channel, where p = pX + pZ and bias = pZ / pX. Measurements fail with probability p."""

    def edge(x: int, y: int, direction: int) -> int:
        return 2 * (x % d * d + y % d) + direction

    checks = [
        [edge(x, y, 0), edge(x, y, 1), edge(x - 1, y, 0), edge(x, y - 1, 1)]
        for x in range(d)
        for y in range(d)
    ]
    return memory(
        checks, [edge(0, y, 0) for y in range(d)], rounds=d, flip=p / (1 + bias), misread=p, lasts=lasts
    )
