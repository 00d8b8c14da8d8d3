"""Shared by the module benches, which run inside the simulator: packed structs, and a stepped clock."""

import json
from pathlib import Path
from types import SimpleNamespace

from cocotb.triggers import Timer

from sinter_coset.hardware.export import bits_for

P = SimpleNamespace(**json.loads(Path("image.json").read_text())["parameters"])


class Struct:
    """A packed struct. A field is a width, another Struct or an Array; the first is most significant."""

    def __init__(self, **fields):
        self.fields = fields
        self.width = sum(map(width_of, fields.values()))

    def pack(self, values):
        word = 0
        for name, kind in self.fields.items():
            word = word << width_of(kind) | pack(kind, values.get(name, 0))
        return word

    def unpack(self, word):
        values = {}
        for name, kind in reversed(self.fields.items()):
            values[name], word = unpack(kind, word), word >> width_of(kind)
        return values


class Array:
    def __init__(self, kind, length):
        self.kind, self.length, self.width = kind, length, length * width_of(kind)

    def pack(self, values):
        return sum(
            pack(self.kind, value) << index * width_of(self.kind) for index, value in enumerate(values)
        )

    def unpack(self, word):
        return [unpack(self.kind, word >> index * width_of(self.kind)) for index in range(self.length)]


def width_of(kind):
    return kind if isinstance(kind, int) else kind.width


def pack(kind, value):
    return int(value) if isinstance(value, int) else kind.pack(value)


def unpack(kind, word):
    return word & (1 << kind) - 1 if isinstance(kind, int) else kind.unpack(word)


def bit_set(indices):
    return sum(1 << index for index in set(indices))


ROOT, MASK, ADDRESS = bits_for(P.NumRoots), P.NumObservables, bits_for(P.BankDepth - 1)
LOCATION, ACCESSES, CONTACT_ID = bits_for(P.NumBanks - 1) + ADDRESS, P.NumSlots + 1, bits_for(P.NumContacts)
LOCATIONS = Array(LOCATION, ACCESSES)
CELL = Struct(is_taken=1, root=ROOT, mask=MASK, growth=4)
WRITTEN = Struct(root=ROOT, growth=4, masks=Array(MASK, ACCESSES), distances=Array(8, ACCESSES))
CELLS = Array(CELL, ACCESSES)
EDGE = Struct(to_boundary=1, length=4, weight=5, mask=MASK)
_ISSUED = {"valid": 1, "is_seed": 1, "opens_pass": 1, "is_last": 1}
ISSUE = Struct(**_ISSUED, root=ROOT, growth=4, location=LOCATION)
TOKEN = Struct(
    **_ISSUED,
    first_turn=1,
    final_turn=1,
    root=ROOT,
    growth=4,
    locations=LOCATIONS,
    edges=Array(EDGE, P.NumSlots),
)
RETIRE = Struct(valid=1, is_last=1, root=ROOT, growth=4, has_members=1, members=ACCESSES)
SPANS = Array(Struct(left=4, to_fill=4, reaches=1), P.NumSlots)
OVERLAY = Struct(absent=P.NumSlots, slots=P.NumSlots, weights=Array(5, P.NumSlots))
TOUCH = Struct(far=ROOT, weight=10, mask=MASK)
TOUCHES = Array(TOUCH, P.NumSlots)
CONTACT = Struct(valid=1, near=ROOT, touch=TOUCH)
ROOTS = Array(Struct(id=ROOT, size=4, odd=1, grounded=1, ambiguous=1, young=1, mask=MASK), P.NumRoots + 1)
HALF = Struct(valid=1, contact=CONTACT_ID, side=1, far=ROOT)
LINK = Struct(valid=1, contact=CONTACT_ID, next=Array(HALF, 2), weight=10, mask=MASK)
LOAD = Struct(valid=1, is_last=1, odd=1, root=ROOT, first_half=HALF)
CANDIDATE = Struct(weight=10 + ROOT, mask=MASK)


class Module:
    """Drives one module of the harness, whose port `x_i` on instance `name` is the signal `name_x_i`."""

    def __init__(self, dut, name):
        self._dut, self._name = dut, name

    def read(self, port, kind=None):
        word = int(self._dut[f"{self._name}_{port}_o"].value)
        return word if kind is None else kind.unpack(word)

    async def set(self, **inputs):
        for port, value in inputs.items():
            self._dut[f"{self._name}_{port}_i"].value = int(value)
        await Timer(1, "ns")

    async def tick(self, **inputs):
        await self.set(**inputs, clk=0)
        await self.set(clk=1)

    async def pulse(self, **inputs):
        await self.tick(**inputs)
        await self.set(**dict.fromkeys(inputs, 0))
