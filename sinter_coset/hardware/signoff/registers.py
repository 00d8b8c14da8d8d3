"""A model of the stream decoder's AXI-Lite port, `coset_registers`."""

from sinter_coset.hardware.addresses import COMMIT, KEY, STATUS, VERSION
from sinter_coset.hardware.export import version_of
from sinter_coset.hardware.image.stream import StreamImage, graph_key
from sinter_coset.hardware.stream.export import region_bits, weight_words_at

OKAY, SLAVE_ERROR = 0, 2


class Registers:
    def __init__(self, image: StreamImage) -> None:
        ring = image.ring._replace(pairs=image.ring.pairs._replace(lanes=image.ring.pairs.lanes.copy()))
        self.image, self.is_loading = image._replace(weights=image.weights.copy(), ring=ring), False
        self._key, self._words = graph_key(image), dict(weight_words_at(self.image))
        self._address_mask = (4 << region_bits(image)) - 4

    def access(self, address: int, data: int, strobe: int, *, is_busy: bool) -> list[int]:
        """Returns the response and the data read. A strobe of -1 reads."""
        address &= self._address_mask
        if strobe < 0:
            values = {
                VERSION: version_of(self.image.ring),
                KEY: self._key,
                COMMIT: 0,
                STATUS: 2 * self.is_loading + is_busy,
            }
            return [OKAY, values[address]] if address in values else [SLAVE_ERROR, 0]
        if is_busy or strobe != 0xF:
            return [SLAVE_ERROR, 0]
        if (address, data) == (KEY, self._key) or (address == COMMIT and self.is_loading):
            self.is_loading = address == KEY
        elif self.is_loading and address in self._words:
            weights = self._words[address]
            weights[:] = [data >> 8 * index & 0x1F for index in range(len(weights))]
        else:
            return [SLAVE_ERROR, 0]
        return [OKAY, 0]
