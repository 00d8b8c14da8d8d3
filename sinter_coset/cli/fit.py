"""Fit an error model to a device's detection events, and say how well it fits."""

import argparse
from pathlib import Path

from sinter_coset._files.shot_files import load_shots
from sinter_coset.cli.data_options import add_data_options, source_of, written_whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_options(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", required=True, help="for the fitted model")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="(default: the model's name, with .png added)"
    )
    parser.add_argument(
        "--no_new_faults", action="store_true", help="keep the start's faults, as hardware built for it needs"
    )
    parser.add_argument("--seed", type=int, default=0, help="keys the random moves")


def run(options: argparse.Namespace) -> int:
    from sinter_coset.analysis.fit_report import fit_report
    from sinter_coset.fitting.fit import fitted

    source, flips = source_of(options), None
    shots = load_shots(options.dets, options.dets_format, detectors=source.num_detectors, observables=0)
    if options.obs_in:
        flips = load_shots(
            options.obs_in, options.obs_in_format, detectors=0, observables=source.num_observables
        )
    with written_whole(options.out, options) as file:
        fit = fitted(source, shots, flips, not options.no_new_faults, options.seed, not options.quiet)
        file.write(f"{fit.model}\n".encode())
    print(f"Fitted {len(shots):,} shots, of which the start could not explain {fit.impossible_shots:,}.")
    print(
        *fit_report(fit, shots, options.plot or Path(f"{options.out}.png")), f"Wrote {options.out}", sep="\n"
    )
    return 0
