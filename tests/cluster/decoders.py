"""Decoders for the cluster's tests. Workers import this module, and report through files."""

import dataclasses
import hashlib
import os
import signal
import time
from pathlib import Path

import numpy as np
import sinter


@dataclasses.dataclass
class Spy(sinter.Decoder, sinter.CompiledDecoder):
    """Predicts nothing, slowly, and logs each build and each call. It can kill its worker once."""

    folder: Path
    die_on_call: int | None = None
    calls: int = 0

    def compile_decoder_for_dem(self, *, dem):
        self.log("builds", f"{os.getpid()} {dem.num_detectors}")
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        self.calls += 1
        if self.calls == self.die_on_call:
            try:
                (self.folder / "killed").touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
            except FileExistsError:
                pass
        time.sleep(0.005)
        events = bit_packed_detection_event_data
        self.log("calls", f"{os.getpid()} {len(events)} {hashlib.sha256(events.tobytes()).hexdigest()}")
        return np.zeros((len(events), 1), np.uint8)

    def log(self, name, line):
        with open(self.folder / name, "a") as file:
            file.write(line + "\n")

    def logged(self, name):
        return [tuple(line.split()) for line in (self.folder / name).read_text().splitlines()]


class Broken(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        raise KeyError("no such widget")


class FilesOnly(sinter.Decoder):
    def decode_via_files(self, **arguments):
        sinter.BUILT_IN_DECODERS["pymatching"].decode_via_files(**arguments)


def custom():
    return {"files_only": FilesOnly()}
