"""`make mutants`: puts each mutation into a design's folder, and checks that a default sign-off fails."""

import argparse
import contextlib
import io
import re
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from cocotb_tests.mutations import DESIGNS, EQUIVALENT_WITHOUT, MUTATIONS
from sinter_coset.cli.main import main


def mutated(text, mutation):
    """Spaces do not matter, so that the formatter can move them."""
    pattern = r"\s*".join(map(re.escape, re.findall(r"\w+|\S", mutation.right)))
    text, count = re.subn(pattern, lambda _: mutation.wrong, text)
    assert count == 1, f"coset_{mutation.module} has `{mutation.right}` {count} times"
    return text


def sign_off(design, mutation, folder):
    """Returns the exit status and the messages."""
    circuit, options = DESIGNS[design]
    circuit.to_file(folder / "circuit.stim")
    source, messages = ["--circuit", str(folder / "circuit.stim")], io.StringIO()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(messages):
        assert main(["rtl", *source, *options, "--out", str(folder / "design")]) == 0
        if mutation:
            path = folder / f"design/coset_{mutation.module}.sv"
            # A fault may leave a signal unused, and must not be caught by the linter for that.
            waivers = "".join(
                f"/* verilator lint_off {kind} */" for kind in ("WIDTH", "PINMISSING", "UNDRIVEN")
            )
            path.write_text(waivers + mutated(path.read_text(), mutation))
        status = main(["signoff", *source, "--sources", str(folder / "design"), "--out", str(folder / "out")])
    return status, messages.getvalue()


def killed_by(status, messages):
    """A mutant that does not build has not been tested."""
    if status == 1:
        return re.search(r"MISMATCH in the (\w+ shots)", messages)[1]
    if "The simulation failed" in messages and "Assertion failed" in messages:
        return "an assertion"
    return None


def verdict(name):
    with tempfile.TemporaryDirectory() as folder:
        if name in DESIGNS:
            status, messages = sign_off(name, None, Path(folder))
            return status == 0, f"unmutated {name}: {messages.splitlines()[-1]}"
        status, messages = sign_off(MUTATIONS[name].design, MUTATIONS[name], Path(folder))
    killer, point = killed_by(status, messages), EQUIVALENT_WITHOUT.get(name)
    if status == 0 and point and re.search(rf"{point} +0 +0 +out of reach", messages):
        return True, f"coset_{MUTATIONS[name].module}, {name}: equivalent, as in no shot {point}"
    outcome = f"killed by {killer}" if killer else f"UNTESTED\n{messages}" if status else "SURVIVED"
    return bool(killer), f"coset_{MUTATIONS[name].module}, {name}: {outcome}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the mutants whose names hold one of these")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    names = [name for name in (*DESIGNS, *MUTATIONS) if any(word in name for word in options.words or [""])]
    failures = 0
    with ProcessPoolExecutor(options.jobs) as pool:
        for is_good, line in pool.map(verdict, names):
            failures += not is_good
            print(line, flush=True)
    print(f"{len(names) - failures} of {len(names)} are as they should be.")
    sys.exit(bool(failures))
