"""A circuit's noise, exactly: independent faults, and channels that each make one choice among cases.

stim's error models can only approximate a choice. So each channel is replaced by probes, which show what
an X, a Z or a herald would flip there, and its cases are sums of those.
"""

import itertools
from typing import NamedTuple

import numpy as np
import stim

from sinter_coset._numba.jit import Array
from sinter_coset._numba.lists import NONE
from sinter_coset.model.circuits import undecomposed_model
from sinter_coset.model.faults import Faults, modulo_two, parity_matrix
from sinter_coset.model.limits import check_limit, check_size, unrolled_count
from sinter_coset.model.probes import PROBE, probed_faults
from sinter_coset.model.stim_model import faults_of_model

MAX_FLAT_TARGETS = 20_000_000
_CHANNELS = ("PAULI_CHANNEL", "HERALDED", "ELSE_CORRELATED_ERROR")
_PAULIS = (0, 0), (1, 0), (1, 1), (0, 1)  # These are I, X, Y and Z.


class CircuitNoise(NamedTuple):
    faults: Faults  # Each is whole.
    # Each fault has a channel, or NONE if it is independent. At most one fault of a channel occurs.
    channel: Array


class _Cases:
    """Collects the cases of channels, as sets of probes."""

    def __init__(self) -> None:
        self.num_probes = self._num_cases = self._num_channels = 0
        self.blocks: list[tuple[Array, ...]] = []

    def add(self, chances: Array, flips: Array, copies: int) -> int:
        """`flips` is cases by probes, for each of so many channels. Returns the first probe's number."""
        first, (cases, probes), copy = self.num_probes, flips.shape, np.arange(copies)[:, None]
        case, probe = np.nonzero(flips)
        places = (self._num_cases + cases * copy + case).ravel(), (first + probes * copy + probe).ravel()
        channel = np.repeat(self._num_channels + copy, cases)
        self.blocks.append((np.tile(chances, copies), channel, *places))
        self.num_probes, self._num_cases = first + probes * copies, self._num_cases + cases * copies
        self._num_channels += copies
        return first


def circuit_noise(circuit: stim.Circuit) -> CircuitNoise:
    """Raises ValueError if the circuit is past a limit, or a detector is random without noise."""
    check_size(circuit)
    circuit = circuit.without_tags()
    if not _has_channels(circuit):
        faults = faults_of_model(undecomposed_model(circuit))
        return CircuitNoise(faults, np.full(len(faults.probability), NONE))
    check_limit(
        "targets, in a circuit with disjoint noise", unrolled_count(str(circuit), " "), MAX_FLAT_TARGETS
    )
    cases = _Cases()
    probed = _with_probes(circuit.flattened(), cases)
    faults, fault_of = probed_faults(undecomposed_model(probed), cases.num_probes)
    chances, channel, case, probe = map(np.concatenate, zip(*cases.blocks, strict=True))
    seen, others = fault_of[probe] != NONE, np.setdiff1d(np.arange(len(faults.probability)), fault_of)
    sums = parity_matrix(
        np.append(case[seen], len(chances) + np.arange(len(others))),
        np.append(fault_of[probe[seen]], others),
        (len(chances) + len(others), len(faults.probability)),
    )
    detectors, observables = (modulo_two(sums @ each) for each in (faults.detectors, faults.observables))
    return CircuitNoise(
        Faults(
            np.append(chances, faults.probability[others]), np.arange(sums.shape[0]), detectors, observables
        ),
        np.append(channel, np.full(len(others), NONE)),
    )


def _has_channels(circuit: stim.Circuit) -> bool:
    return any(
        _has_channels(each.body_copy()) if isinstance(each, stim.CircuitRepeatBlock) else _is_channel(each)
        for each in circuit
    )


def _is_channel(instruction: stim.CircuitInstruction) -> bool:
    """Depolarizing noise is exactly a product of independent faults, up to complete mixing."""
    if instruction.name.startswith("DEPOLARIZE"):
        return instruction.gate_args_copy()[0] > 1 - 0.25 ** int(instruction.name[-1])
    return instruction.name.startswith(_CHANNELS)


def _with_probes(circuit: stim.Circuit, cases: _Cases) -> stim.Circuit:
    """It reads stim's objects, since their text has only six digits."""
    chains: list[list[tuple[int, stim.CircuitInstruction]]] = [[]]
    probes: dict[int, str] = {}
    for number, instruction in enumerate(circuit):
        if instruction.name == "E":
            chains.append([(number, instruction)])
        elif instruction.name == "ELSE_CORRELATED_ERROR":
            chains[-1].append((number, instruction))
        elif _is_channel(instruction):
            probes[number] = _probes_of_channel(instruction, cases)
    for chain in (chain for chain in chains if chain and chain[-1][1].name != "E"):
        given = np.array([link.gate_args_copy()[0] for _, link in chain])
        first = cases.add(given * np.cumprod([1, *(1 - given[:-1])]), np.eye(len(chain)), 1)
        for probe, (number, link) in enumerate(chain, first):
            probes[number] = f"E[{probe}]({PROBE}){str(link).partition(')')[2]}"
    probed, done = stim.Circuit(), 0
    for number in sorted(probes):
        probed += circuit[done:number]
        probed.append_from_stim_program_text(probes[number])
        done = number + 1
    return probed + circuit[done:]


def _probes_of_channel(channel: stim.CircuitInstruction, cases: _Cases) -> str:
    """Its cases flip each qubit's X and Z, and then the herald."""
    is_heralded, width = channel.name.startswith("HERALDED"), 2 if channel.name.endswith("2") else 1
    flips = [sum(paulis, ()) + (1,) * is_heralded for paulis in itertools.product(_PAULIS, repeat=width)]
    flips, given = flips[not is_heralded :], np.array(channel.gate_args_copy())
    chances = given if len(given) > 1 else np.full(len(flips), given[0] / len(flips))
    qubits = [target.value for target in channel.targets_copy()]
    probe = itertools.count(
        cases.add(chances[chances > 0], np.array(flips)[chances > 0], len(qubits) // width)
    )
    forms = [f"X_ERROR[{{}}]({PROBE}) {{}}", f"Z_ERROR[{{}}]({PROBE}) {{}}", f"MPAD[{{}}]({PROBE}) 0"]
    return "\n".join(form.format(next(probe), qubit) for qubit in qubits for form in forms[: 2 + is_heralded])
