"""The registers and memories of the modelled core."""

from typing import NamedTuple

import numpy as np

from sinter_coset._numba.jit import Array, record
from sinter_coset.hardware.image.whole_shot import DETECTOR, Image
from sinter_coset.hardware.settings import CoreSettings, HardwareSettings

# The flags of a result.
ROOT_OVERFLOW, CONTACT_OVERFLOW, FRONTIER_OVERFLOW, BAD_DETECTOR, IMPOSSIBLE_SYNDROME = 1, 2, 4, 8, 16
DOUBTFUL = 32  # This flag is no failure.
OVERFLOW = ROOT_OVERFLOW | CONTACT_OVERFLOW | FRONTIER_OVERFLOW

BOUNDARY = 0  # The boundary's root and node. Detection events take the roots from 1.
NIL = 0  # Ends a list of contacts, which are numbered from 1.
EXHAUSTED, WAITING, DUE, IN_FLIGHT = range(4)  # Where a root's frontier is.
MAX_SIZE = 15

RESULT = record(
    prediction=np.uint64,
    flags=np.int64,
    cycles=np.int64,  # This is the sum of the next four.
    busy=np.int64,  # Clustering cycles in which a beat was taken or a vertex was issued.
    stalled=np.int64,  # These are the other cycles of clustering.
    forest=np.int64,
    elimination=np.int64,  # This includes the vote.
    bank_conflicts=np.int64,
    explored=np.int64,  # This many clusters reached the forest engines.
    roots=np.int64,  # How much of each table is in use.
    contacts=np.int64,
    frontier=np.int64,
    points=np.int64,  # Each bit is one of sign-off's coverage points.
    doubtful=np.bool_,
)
CELL = record(
    mask=np.uint64,
    epoch=np.int64,
    written_at=np.int64,
    root=np.int32,
    distance=np.int32,
    growth=np.int32,
    node=np.int32,
)
ROOT = record(
    # The mask is relative to the cluster's first root, or to the boundary once it is grounded.
    mask=np.uint64,
    cluster=np.int32,
    size=np.int32,  # This counts the cluster's roots, up to MAX_SIZE.
    place=np.int32,
    last_entry=np.int32,
    is_chosen=np.bool_,
    odd=np.bool_,
    grounded=np.bool_,
    ambiguous=np.bool_,
    young=np.bool_,  # In a stream, the cluster has an event that later rounds may yet explain.
)
# One issued vertex's share of the next frontier: bit 0 for itself, and a bit for each neighbour adopted.
ENTRY = record(members=np.int64, vertex=np.int32, is_first=np.bool_)
TOKEN = record(
    vertex=np.int32,
    root=np.int32,
    turn=np.int32,
    valid=np.bool_,
    is_seed=np.bool_,
    is_last=np.bool_,  # It is the last token of its root's frontier.
    opens_pass=np.bool_,
    is_live=np.bool_,  # A pass does nothing if its cluster has stopped by the time it reaches S4.
)
CONTACT = record(
    mask=np.uint64,
    near=np.int32,
    far=np.int32,
    weight=np.int32,
    near_vertex=np.int32,
    far_vertex=np.int32,
    slot=np.int32,
)
# A node is a root. With compression off, every vertex of a cluster is one.
NODE = record(first_half=np.int32, root=np.int32, is_event=np.bool_, visited=np.bool_, odd=np.bool_)
HALF = record(mask=np.uint64, node=np.int32, next=np.int32, weight=np.int32)  # Each contact has two halves.
DISCOVERY = record(node=np.int32, parent=np.int32, half=np.int32)
CANDIDATE = record(mask=np.uint64, weight=np.int64)
REGISTERS = record(
    epoch=np.int64,
    advances=np.int64,  # Stage S5 has advanced this often, which is how `written_at` tells the time.
    num_young=np.int64,  # The last beats of a run are young.
    beat=np.int64,  # Stage S1 holds this beat, or NO_BEAT.
    picked=np.int64,  # This root is between the queue and S1, or it is BOUNDARY.
    lowest_size=np.int64,
    still=np.int64,  # Cycles since a root was due or in flight.
    chosen=np.int64,
    probing=np.bool_,  # The answer is known, and every cluster is to grow on.
    passes=np.int64,  # The probe has started this many.
    doubtful=np.bool_,
    walk_root=np.int64,  # The root whose frontier S1 is issuing, or BOUNDARY.
    walk_entry=np.int64,
    walk_members=np.int64,
    members=np.int64,  # These belong to the entry that S5 is building.
    num_found=np.int64,  # Stage S6 holds this many contacts.
    next_found=np.int64,
    has_pushed=np.bool_,  # The present root's pass has pushed an entry.
    merging=np.bool_,  # S7 holds a contact.
    rewriting=np.int64,  # Without ID mapping, a merge has this many cycles left.
    odd_checks=np.int64,
    num_nodes=np.int64,
    num_halves=np.int64,
    num_cells=np.int64,
    due_opens=np.bool_,  # The next root to leave each place is the first of its cluster's pass.
    picked_opens=np.bool_,
    walk_opens=np.bool_,
    kept_mask=np.uint64,  # These describe the last contact that was stored.
    kept_near=np.int64,
    kept_far=np.int64,
)


class Switches(NamedTuple):
    seed: int
    single_coset_skip: bool
    id_mapping: bool
    compression: bool
    cheap_generator: bool


class Core(NamedTuple):
    registers: Array
    stages: Array  # The tokens of stages S2 to S6 are at the indices 2 to 6.
    centre: Array  # The cell of the vertex in S5, as its first turn read it.
    found: Array  # This holds the contacts of S6, and then that of S7 in the last place.
    cells: Array
    owned: Array  # The vertices whose cells this shot has written.
    events: Array  # These vertices wait to be replayed.
    roots: Array
    entries: Array
    parity: Array
    nodes: Array
    halves: Array
    order: Array
    candidates: Array
    bank_load: Array


def switches_of(settings: HardwareSettings) -> Switches:
    flags = (
        settings.single_coset_skip,
        settings.id_mapping,
        settings.compression,
        settings.generator == "xorshift",
    )
    return Switches(int(settings.seed), *map(bool, flags))


def replayed(image: Image) -> Image:
    """The graph as the core sees it in a replay: a beat is a vertex, and the slots are its own to change."""
    detectors = np.zeros(len(image.vertices), DETECTOR)
    detectors["vertex"] = np.arange(len(detectors))
    return image._replace(detectors=detectors, slots=image.slots.copy())


def new_core(image: Image, settings: CoreSettings) -> Core:
    num_vertices, degree = image.slots.shape
    return Core(
        registers=np.zeros(1, REGISTERS),
        stages=np.zeros(7, TOKEN),
        centre=np.zeros(1, CELL),
        found=np.zeros(degree + 1, CONTACT),
        cells=np.zeros(num_vertices, CELL),
        owned=np.zeros(num_vertices, np.int32),
        events=np.zeros(image.sizes.roots, np.int64),
        roots=np.zeros(image.sizes.roots + 1, ROOT),
        entries=np.zeros(image.sizes.frontier, ENTRY),
        parity=np.zeros(image.sizes.checks + 1, np.bool_),
        nodes=np.zeros(num_vertices + image.sizes.roots + 1, NODE),
        halves=np.zeros(2 * (image.sizes.contacts + num_vertices + 1), HALF),
        order=np.zeros(num_vertices + image.sizes.roots + 1, DISCOVERY),
        candidates=np.zeros(settings.candidates, CANDIDATE),
        bank_load=np.zeros(image.vertices["bank"].max(initial=0) + 1, np.int64),
    )
