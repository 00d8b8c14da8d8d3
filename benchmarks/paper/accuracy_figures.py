"""Logical error rates: against p and d, thresholds, other noise models, and the generator."""

import numpy as np

from benchmarks.paper import quoted
from benchmarks.paper.collect import (
    BIASED_NOISE,
    DISTANCES,
    FAR_DISTANCES,
    IN_FIGURES,
    ON_LATTICE,
    THRESHOLD_NOISE,
)
from benchmarks.paper.drawing import (
    ANNEALED,
    COLOURS,
    KEY,
    LABELS,
    QUOTED,
    Study,
    by_decoder,
    distance,
    draw_quoted,
    draw_rates,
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
from sinter_coset.estimation.intervals import ratio_of

PAPER, RATE = "coset_ensemble_paper", "Logical errors a shot"
_COMPARED = ["d", "p", "Rate", "How", "Over lattice MWPM", "K=1 over it"]


def against_noise(study: Study) -> None:
    figure, axes = panels(2, 3)
    for ax, d in zip(axes, DISTANCES, strict=False):
        draw_rates(ax, study.rates(IN_FIGURES, [d], quoted.NOISE), noise)
        draw_quoted(
            ax, quoted.NOISE, quoted.COSET[d], "coset ensemble", COLOURS[PAPER], quoted.COSET_ERROR[d]
        )
        draw_quoted(ax, quoted.NOISE, quoted.UNION_FIND[d], "union-find", COLOURS["paper_k1"])
        draw_quoted(ax, quoted.NOISE, quoted.MWPM[d], "MWPM", COLOURS["lattice_mwpm"])
        ax.set(title=f"Toric code, d={d}", xlabel="p", ylabel=RATE, xticks=quoted.NOISE[::2])
    axes[-1].legend(*axes[0].get_legend_handles_labels(), loc="center")
    axes[-1].axis("off")
    study.save(figure, "01_error_rate", f"{KEY} {ANNEALED} {QUOTED}")
    rows = []
    for point in study.rates([PAPER], DISTANCES, quoted.NOISE):
        d, p = distance(point), noise(point)
        published = quoted.COSET[d][quoted.NOISE.index(p)]
        rows.append([*_compared(study, point), shown(scaled(point.rate, 1 / published))])
    study.table(PAPER, [*_COMPARED, "Over published"], rows)


def _compared(study: Study, point) -> list[object]:
    d, p = distance(point), noise(point)
    found = {each.decoder: each.rate for each in study.rates(("ratio", *ON_LATTICE), [d], [p])}
    over_matching = found.get("ratio") or (
        found.get("lattice_mwpm") and ratio_of(point.rate, found["lattice_mwpm"])
    )
    one_forest = found.get("paper_k1") and ratio_of(found["paper_k1"], point.rate)
    return [d, p, shown(point.rate), point.status, shown(over_matching), shown(one_forest)]


def against_distance(study: Study) -> None:
    figure, [ax] = panels(1, 1)
    draw_rates(ax, study.rates(ON_LATTICE, FAR_DISTANCES, [0.002]), distance)
    ax.set(title="Toric code, p=0.002", xlabel="d", ylabel=RATE, xticks=range(3, 21, 2))
    ax.legend(fontsize=8)
    study.save(figure, "02_distance", f"{KEY} {ANNEALED}")
    rows = (_compared(study, point) for point in study.rates([PAPER], FAR_DISTANCES, [0.002]))
    study.table(f"{PAPER} at p=0.002", _COMPARED, rows)
    rows = (
        [name, *(f"{stat.errors} / {stat.shots:,}" for stat in study.pick(name, d=(3, 5, 7), p=0.002))]
        for name in (*IN_FIGURES, "pymatching")
    )
    study.table("Errors / shots at p=0.002", ["Decoder", "d=3", "d=5", "d=7"], rows)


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
    (figure, axes), names, rows = panels(1, 2), (*IN_FIGURES, "bposd"), []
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
        stats = study.pick((*ON_LATTICE, "union_find"), "transient", bias=bias)
        by_decoder(axes[column], stats, noise)
        by_decoder(axes[3 + column], stats, noise, y_func=factor)
        axes[column].set(title=f"Toric d=7, X channel, bias {bias}", ylabel=RATE, xticks=BIASED_NOISE[bias])
        axes[3 + column].set(xlabel="p = pX + pZ", ylabel="Infidelity factor", xticks=BIASED_NOISE[bias])
    for code in ("transient", "biased"):
        for matching in study.pick("lattice_mwpm", code):
            where = {key: matching.json_metadata[key] for key in ("bias", "p")}
            others = [study.one(name, code, **where) for name in ("union_find", PAPER, "paper_k1")]
            ratios = (shown(error_ratio(other, matching)) for other in others)
            rows.append([code, *where.values(), *ratios, shown(_gap_closed(*others[:2], matching), ".0%")])
    axes[0].legend(fontsize=8)
    study.save(
        figure,
        "08_bias",
        f"{KEY}\nInfidelity is modelled at the paper's 163 MHz and 1 µs rounds; "
        "software decoders are charged no latency.",
    )
    over = [f"{name} over MWPM" for name in ("Union-find", PAPER, "K=1")]
    study.table("Biased noise", ["Flips", "Bias", "p", *over, "Gap closed"], rows)


def _gap_closed(union_find, ours, matching) -> Estimate:
    """(UF - ours) / (UF - MWPM), with the three counts' errors carried through."""
    stats = union_find, ours, matching
    top, middle, bottom = (stat.errors / stat.shots for stat in stats)
    share = (top - middle) / (top - bottom)
    errors = [stat.errors**0.5 / stat.shots for stat in stats]
    margin = 1.96 * np.linalg.norm(np.multiply([1 - share, 1, share], errors)) / (top - bottom)
    return Estimate(share, share - margin, share + margin)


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
