"""Writes one top level that holds every module side by side, so that all their benches share a build."""

import re

# These only wire the others together, and are tested as the whole decoder.
STRUCTURAL = ("coset_clustering", "coset_core", "coset_correlator", "coset_decoder", "coset_stream_decoder")
PARAMETERS = {
    "coset_first_one": {"Width": "11", "IndexBits": "4"},
    "coset_lowest": {"Width": "11"},
    "coset_select": {"Count": "5", "Width": "8"},
    "coset_first_word": {"Count": "5", "Width": "8"},
    "coset_lutram": {"Width": "8"},
    "coset_ram": {"Width": "8", "AddressWidth": "4"},
    "coset_layer_ram": {"Width": "3", "SiteWidth": "2", "PlaceWidth": "(RingBits+2)"},
    "coset_weight_ram": {
        "Depth": "NumPairRows",
        "File": '"pair_weights.hex"',
        "RowBits": "bits_for(NumPairRows-1)",
    },
    "coset_rom": {
        "Width": "$bits(detector_row_t)",
        "AddressWidth": "bits_for(NumDetectors-1)",
        "Depth": "2**bits_for(NumDetectors-1)",
        "File": '"detectors.hex"',
    },
}
_LOCAL = ("IndexBits", "PlaceWidth", "RowBits")
_PORT = re.compile(r"^\s*(input|output)\s+(.+?)\s+(\w+),?\s*(?://.*)?$", re.MULTILINE)


def modules_of(sources):
    return [path for path in sources if not path.stem.endswith("_pkg") and path.stem not in STRUCTURAL]


def harness_text(sources, modules):
    ports, instances = [], []
    for path in modules:
        name, parameters, connections = path.stem.removeprefix("coset_"), PARAMETERS.get(path.stem, {}), []
        for direction, kind, port in _PORT.findall(path.read_text()):
            for parameter, value in parameters.items():
                kind = re.sub(rf"\b{parameter}\b", value, kind)
            signal = f"{name}_{port}" if port[-2:] in ("_i", "_o") else f"{name}_{port}_{direction[0]}"
            ports.append(f"{direction} logic [$bits({kind})-1:0] {signal}")
            connections.append(f".{port}({signal})")
        overrides = ", ".join(f".{key}({value})" for key, value in parameters.items() if key not in _LOCAL)
        instances.append(f"{path.stem} #({overrides}) u_{name} ({', '.join(connections)});")
    imports = " ".join(f"import {path.stem}::*;" for path in sources if path.stem.endswith("_pkg"))
    header = f"module harness {imports} ("
    return "\n".join([header, ",\n".join(ports), ");", *instances, "endmodule", ""])
