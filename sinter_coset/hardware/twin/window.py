"""A run of the core on the live events, and their retirement: `coset_window`, `coset_live_events`."""

from sinter_coset._numba.bits import ZERO
from sinter_coset._numba.jit import inline_kernel, kernel
from sinter_coset.hardware.image.stream import StreamImage
from sinter_coset.hardware.image.whole_shot import NO_VERTEX
from sinter_coset.hardware.twin import points
from sinter_coset.hardware.twin.clustering import run_probe
from sinter_coset.hardware.twin.core import cycles_of, run_core
from sinter_coset.hardware.twin.reweighter import length_of
from sinter_coset.hardware.twin.stream_state import DOUBTFUL, Stream
from sinter_coset.model.rounds import END_LAYERS


@inline_kernel
def newest_layer(stream: Stream) -> int:
    """Returns the number of the layer that the latest round went into."""
    return stream.machine.reweighter.registers[0].layer  # type: ignore[no-any-return]


@kernel
def run_live_events(image: StreamImage, stream: Stream, is_closed: bool, flushes: bool) -> int:
    """Returns the cycles until the report."""
    registers, core, result = stream.registers[0], stream.machine.core, stream.run[0]
    _update_window(image, stream, is_closed)
    count, num_young = registers.num_live, 0
    for index in range(count):
        event = stream.live[index]
        core.events[index] = (event.layer & (image.shape.ring - 1)) * len(image.slots) + event.vertex
        num_young += not flushes and newest_layer(stream) - event.layer < image.shape.hold
    core.registers[0].num_young, result.prediction = num_young, ZERO
    result.flags = result.busy = result.stalled = result.forest = result.elimination = 0
    result.explored = result.roots = result.contacts = result.frontier = 0
    is_finished = run_core(stream.machine, core.events[:count], result)
    registers.flags |= result.flags
    registers.frame ^= result.prediction
    registers.num_live = 0
    drops_all = flushes or result.flags != 0
    for index in range(0 if drops_all else count):
        root = core.roots[index + 1]
        if root.young:
            registers.frame ^= root.mask
            stream.live[registers.num_live] = stream.live[index]
            registers.num_live += 1
        if index < count - num_young:
            result.points |= points.HELD_BACK if root.young else points.RETIRED
    retiring = 0 if is_closed else 1 if drops_all else count - num_young
    if image.ring.sizes.probe.passes:
        registers.flags |= DOUBTFUL if result.explored else 0
        if registers.flags == 0:
            machine = stream.machine
            if run_probe(machine.graph, core, machine.switches, core.events[:count], result, retiring):
                registers.flags |= DOUBTFUL
            return cycles_of(result) + (not is_closed)
        # The probe takes a cycle to see that there is doubt already.
        retiring += not is_closed or (is_finished and result.explored == 0)
    return cycles_of(result) + retiring + (not is_closed)  # type: ignore[no-any-return]


@inline_kernel
def _update_window(image: StreamImage, stream: Stream, is_closed: bool) -> None:
    """The RTL works each row out as it is read. Here only the layers that may have changed are laid out."""
    registers, shape = stream.registers[0], image.shape
    depth = min(registers.rounds, shape.ring - shape.ahead)
    changed = newest_layer(stream) - registers.laid_out + shape.behind + (END_LAYERS if is_closed else 0)
    for age in range(depth):
        if age < changed or age >= depth - shape.reach:
            _lay_out(image, stream, age, depth, is_closed)
    registers.laid_out = newest_layer(stream)


@inline_kernel
def _lay_out(image: StreamImage, stream: Stream, age: int, depth: int, is_closed: bool) -> None:
    """Writes the slots of the layer of this age, from its template and the overlay.

    An edge into a round that has not arrived ends at the boundary.
    """
    graph, (count, degree), last = stream.machine.graph, image.slots.shape, image.shape.ring - 1
    layer, rounds = newest_layer(stream) - age, stream.registers[0].rounds
    for vertex in range(count):
        for index in range(degree):
            usual, step = image.slots[vertex, index], image.slot_layers[vertex, index]
            slot = graph.slots[(layer & last) * count + vertex, index]
            overlaid = stream.machine.reweighter.overlay[layer & last, vertex, index]
            weight = image.weights[_template(age - max(0, step), rounds, is_closed), vertex, index]
            is_absent = weight == 0 or age - step >= depth or (is_closed and step > age)
            slot.mask, slot.turn = usual.mask, usual.turn
            slot.weight = overlaid.weight if overlaid.layer == layer else weight
            slot.length = 0 if is_absent else length_of(slot.weight, graph.sizes.seed_growth)
            is_boundary = usual.vertex == NO_VERTEX or step > age
            slot.vertex = NO_VERTEX if is_boundary else ((layer + step) & last) * count + usual.vertex


@inline_kernel
def _template(age: int, rounds: int, is_closed: bool) -> int:
    """Returns which template a layer takes its weights from: a first one, the middle one or a last one."""
    number = rounds - 1 - age
    if is_closed and 0 <= age < min(END_LAYERS, number):
        return 2 * END_LAYERS - age
    return min(number, END_LAYERS)
