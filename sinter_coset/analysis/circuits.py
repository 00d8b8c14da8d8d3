"""The paper's circuits, which stim has no generator for."""

import stim

_Site = tuple[int, int]
_CX_ORDER = ((1, 0), (0, 1), (0, -1), (-1, 0))


def toric_memory_circuit(*, distance: int, p: float, rounds: int | None = None) -> stim.Circuit:
    """An X memory on the toric code, with the paper's circuit noise and one observable.

    Gates, and data qubits at the start of each round, depolarise with probability p. Measurements flip
    with probability p, and resets are perfect. `rounds` defaults to the distance.
    """
    rounds = distance if rounds is None else rounds
    if distance < 2 or rounds < 1:
        raise ValueError(
            f"The distance must be at least 2 and the rounds at least 1, not {distance} and {rounds}."
        )
    side = 2 * distance
    sites = [(x, y) for y in range(side) for x in range(side)]
    data = [site for site in sites if site[0] % 2 == site[1] % 2]
    checks = [site for site in sites if site[0] % 2 != site[1] % 2]
    x_checks = sorted(site for site in checks if site[0] % 2)

    def qubits(some: list[_Site]) -> list[int]:
        return [y * side + x for x, y in some]

    def step(site: _Site, offset: _Site) -> _Site:
        return (site[0] + offset[0]) % side, (site[1] + offset[1]) % side

    # How far back each site's result is, just after its group has been measured.
    back = {site: index - len(group) for group in (data, checks) for index, site in enumerate(group)}

    hadamards = stim.Circuit()
    hadamards.append("H", qubits(x_checks))
    hadamards.append("DEPOLARIZE1", qubits(x_checks), p)
    hadamards.append("TICK")
    cycle = stim.Circuit("TICK")
    cycle.append("DEPOLARIZE1", qubits(data), p)
    cycle += hadamards
    for offset in _CX_ORDER:
        pairs = [
            site for check in checks for site in (check, step(check, offset))[:: 1 if check[0] % 2 else -1]
        ]
        cycle.append("CX", qubits(pairs))
        cycle.append("DEPOLARIZE2", qubits(pairs), p)
        cycle.append("TICK")
    cycle += hadamards
    cycle.append("X_ERROR", qubits(checks), p)
    cycle.append("MR", qubits(checks))

    circuit = stim.Circuit()
    for site in sites:
        circuit.append("QUBIT_COORDS", qubits([site]), site)
    circuit.append("RX", qubits(data))
    circuit.append("R", qubits(checks))
    circuit += cycle
    for check in x_checks:
        circuit.append("DETECTOR", _records([back[check]]), (*check, 0))
    cycle.append("SHIFT_COORDS", [], (0, 0, 1))
    for check in checks:
        cycle.append("DETECTOR", _records([back[check], back[check] - len(checks)]), (*check, 0))
    circuit += cycle * (rounds - 1)
    circuit.append("Z_ERROR", qubits(data), p)
    circuit.append("MX", qubits(data))
    for check in x_checks:
        support = [back[step(check, offset)] for offset in _CX_ORDER]
        circuit.append("DETECTOR", _records([*support, back[check] - len(data)]), (*check, 1))
    circuit.append("OBSERVABLE_INCLUDE", _records([back[site] for site in data if site[0] == 0]), 0)
    return circuit


def _records(offsets: list[int]) -> list[stim.GateTarget]:
    return [stim.target_rec(offset) for offset in offsets]
