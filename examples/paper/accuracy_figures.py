"""Logical error rates: against p and d, thresholds, other noise models, and the generator."""

import numpy as np
import quoted
from collect import BIASED_NOISE, DISTANCES, ON_LATTICE, THRESHOLD_NOISE, WEIGHTED
from drawing import (
    COLOURS,
    KEY,
    LABELS,
    QUOTED,
    Study,
    by_decoder,
    distance,
    draw_quoted,
    noise,
    panels,
    scaled,
    shown,
)

from sinter_coset.analysis import (
    Estimate,
    error_rate,
    error_ratio,
    fit_threshold,
    infidelity,
    infidelity_factor,
    plot_estimates,
)

PAPER, RATE = "coset_ensemble_paper", "Logical errors a shot"


def against_noise(study: Study) -> None:
    figure, axes = panels(2, 3)
    for ax, d in zip(axes, DISTANCES, strict=False):
        by_decoder(ax, study.pick(ON_LATTICE + WEIGHTED, d=d, p=quoted.NOISE), noise)
        draw_quoted(
            ax, quoted.NOISE, quoted.COSET[d], "coset ensemble", COLOURS[PAPER], quoted.COSET_ERROR[d]
        )
        draw_quoted(ax, quoted.NOISE, quoted.UNION_FIND[d], "union-find", COLOURS["paper_k1"])
        draw_quoted(ax, quoted.NOISE, quoted.MWPM[d], "MWPM", COLOURS["lattice_mwpm"])
        ax.set(title=f"Toric code, d={d}", xlabel="p", ylabel=RATE, xticks=quoted.NOISE[::2])
    axes[-1].legend(*axes[0].get_legend_handles_labels(), loc="center")
    axes[-1].axis("off")
    study.save(figure, "01_error_rate", f"{KEY} {QUOTED}")
    rows = []
    for stat in study.pick(PAPER, p=quoted.NOISE):
        d, p = distance(stat), noise(stat)
        ratio = scaled(error_rate(stat), 1 / quoted.COSET[d][quoted.NOISE.index(p)])
        peers = (
            error_ratio(study.one(name, d=d, p=p), stat)
            for name in ("paper_k1", "lattice_mwpm", "pymatching")
        )
        rows.append([d, p, stat.errors, stat.shots, shown(ratio), *map(shown, peers)])
    study.table(
        f"{PAPER}",
        [
            "d",
            "p",
            "Errors",
            "Shots",
            "Over published",
            "K=1 over it",
            "Lattice MWPM over it",
            "pymatching over it",
        ],
        rows,
    )


def against_distance(study: Study) -> None:
    figure, [ax] = panels(1, 1)
    by_decoder(ax, study.pick(ON_LATTICE + WEIGHTED, p=0.002), distance)
    ax.set(title="Toric code, p=0.002", xlabel="d", ylabel=RATE, xticks=range(3, 21, 2))
    ax.legend(fontsize=8, loc="lower right")
    study.save(figure, "02_distance", KEY)
    rows = (
        [
            distance(stat),
            stat.errors,
            shown(error_ratio(stat, study.one("lattice_mwpm", d=distance(stat), p=0.002))),
        ]
        for stat in study.pick(PAPER, p=0.002)
    )
    study.table(f"{PAPER} at p=0.002", ["d", "Errors", "Over lattice MWPM"], rows)


def thresholds(study: Study) -> None:
    (figure, axes), rows = panels(2, 4), []
    for ax, (name, points) in zip(axes, THRESHOLD_NOISE.items(), strict=True):
        stats = study.pick(name, p=points)
        plot_estimates(ax=ax, stats=stats, x_func=noise, group_func=lambda stat: f"d={distance(stat)}")
        try:
            fit = fit_threshold(stats, p_func=noise, d_func=distance)
            ax.axvspan(fit.low, fit.high, color="grey", alpha=0.3)
            rows.append([LABELS[name], shown(scaled(fit, 100))])
        except ValueError as error:
            rows.append([LABELS[name], str(error)])
        ax.set(
            title=f"{LABELS[name]}\n{rows[-1][1][:40]} %",
            xlabel="p",
            ylabel=RATE,
            yscale="log",
            xticks=points[::2],
        )
        ax.legend(fontsize=8)
    study.save(
        figure, "02_thresholds", f"Toric code, d rounds. {KEY} The band is the fitted threshold's interval."
    )
    study.table("Thresholds", ["Decoder", "p, %"], rows)


def repetition_code(study: Study) -> None:
    (figure, axes), names, rows = panels(1, 2), (*ON_LATTICE, "coset_ensemble", "bposd"), []
    for ax, d in zip(axes, (5, 7), strict=True):
        by_decoder(ax, study.pick(names, "repetition", d=d), noise)
        ax.set(title=f"Repetition code, d={d}", xlabel="p", ylabel=RATE)
    axes[0].legend(fontsize=8)
    study.save(figure, "07_repetition", KEY)
    for stat in study.pick((name for name in names if name != "lattice_mwpm"), "repetition"):
        matching = study.one("lattice_mwpm", "repetition", d=distance(stat), p=noise(stat))
        rows.append([stat.decoder, distance(stat), noise(stat), shown(error_ratio(stat, matching))])
    study.table("Repetition code", ["Decoder", "d", "p", "Over MWPM"], rows)


def biased_noise(study: Study) -> None:
    (figure, axes), timing, rows = (
        panels(2, 3),
        {"distance": 7, "clock_hz": quoted.CLOCK_HZ, "round_seconds": 1e-6},
        [],
    )

    def factor(stat) -> Estimate:
        if stat.custom_counts["cycles"]:
            return infidelity(stat, **timing)
        return Estimate(*(rate and infidelity_factor(rate, cycles=0, **timing) for rate in error_rate(stat)))

    for column, bias in enumerate(BIASED_NOISE):
        stats = study.pick((*ON_LATTICE, "coset_ensemble"), "biased", bias=bias)
        by_decoder(axes[column], stats, noise)
        by_decoder(axes[3 + column], stats, noise, y_func=factor)
        axes[column].set(title=f"Toric d=7, X channel, bias {bias}", ylabel=RATE, xticks=BIASED_NOISE[bias])
        axes[3 + column].set(xlabel="p = pX + pZ", ylabel="Infidelity factor", xticks=BIASED_NOISE[bias])
        for stat in study.pick("lattice_mwpm", "biased", bias=bias):
            others = (study.one(name, "biased", bias=bias, p=noise(stat)) for name in (PAPER, "paper_k1"))
            rows.append([bias, noise(stat), *(shown(error_ratio(other, stat)) for other in others)])
    axes[0].legend(fontsize=8)
    study.save(
        figure,
        "08_bias",
        f"{KEY}\nInfidelity is modelled at the paper's 163 MHz and 1 µs rounds; "
        "software decoders are charged no latency.",
    )
    study.table("Biased noise", ["Bias", "p", f"{PAPER} over MWPM", "K=1 over MWPM"], rows)


def generators(study: Study) -> None:
    (figure, axes), inside = panels(1, 3, sharey=True), []
    for ax, d in zip(axes, (3, 5, 7), strict=True):
        pairs = [(study.one(PAPER, d=d, p=noise(good)), good) for good in study.pick("paper_splitmix", d=d)]
        pairs = [(cheap, good) for cheap, good in pairs if cheap.errors and good.errors]
        ratios = {cheap.strong_id: error_ratio(cheap, good) for cheap, good in pairs}
        plot_estimates(
            ax=ax,
            stats=[cheap for cheap, _ in pairs],
            x_func=noise,
            y_func=lambda stat, ratios=ratios: ratios[stat.strong_id],
        )
        band = np.exp([1.96 * (1 / cheap.errors + 1 / good.errors) ** 0.5 for cheap, good in pairs])
        ax.fill_between([noise(cheap) for cheap, _ in pairs], 1 / band, band, color="grey", alpha=0.25)
        ax.set(title=f"Toric code, d={d}", xlabel="p", xticks=quoted.NOISE[::2], ylim=(0, 2.5))
        inside += [
            1 / width <= ratio.value <= width for width, ratio in zip(band, ratios.values(), strict=True)
        ]
    axes[0].set_ylabel("Errors with xorshift / with SplitMix64")
    study.save(
        figure,
        "09_generator",
        "Bars are 95% intervals. Equally good generators would fall in the grey band 95% of the time.",
    )
    study.table("Generators", ["Points", "In the band"], [[len(inside), sum(inside)]])
