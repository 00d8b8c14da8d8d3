"""Latency, infidelity, the ablation, tunability and area. Cycles come from the twin."""

import numpy as np

from benchmarks.paper import quoted
from benchmarks.paper.collect import DISTANCES
from benchmarks.paper.decoders import ABLATIONS, CANDIDATES, with_candidates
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
from benchmarks.tables import read_table
from sinter_coset.analysis import (
    Estimate,
    cycles_quantile,
    fit_candidates,
    infidelity_factor,
    mean_cycles,
    plot_estimates,
    plot_latency_breakdown,
    plot_latency_distribution,
)

PAPER = "coset_ensemble_paper"
TWINS = (PAPER, "coset_ensemble_hw")
CLOCK = "Our times are modelled: the twin's cycles at 163 MHz, which is the paper's clock and not ours."
RIVALS = {
    "the paper's decoder": (quoted.MEAN_CYCLES, quoted.CLOCK_HZ, quoted.COSET, COLOURS[PAPER]),
    "Helios": (quoted.HELIOS_CYCLES, quoted.HELIOS_HZ, quoted.UNION_FIND, "C3"),
    "Micro Blossom": (quoted.MICRO_BLOSSOM_CYCLES, quoted.MICRO_BLOSSOM_HZ, quoted.MWPM, "C2"),
}
_COLUMNS = "graph", "d", "candidates", "luts", "flip_flops", "block_rams"
AREAS = [dict(zip(_COLUMNS, map(str, row), strict=True)) for row in read_table("area")["rows"]]


def latency(study: Study) -> None:
    def microseconds(stat) -> Estimate:
        return scaled(mean_cycles(stat), 1e6 / quoted.CLOCK_HZ)

    def throughput(stat) -> Estimate:
        value, low, high = (quoted.CLOCK_HZ / 1e6 / (cycles + 1) for cycles in mean_cycles(stat))
        return Estimate(value, high, low)

    figure, (by_d, by_p, rate) = panels(1, 3)
    by_decoder(by_d, study.pick(TWINS, p=0.001), distance, y_func=microseconds)
    by_decoder(by_p, study.pick(TWINS, d=9, p=quoted.NOISE), noise, y_func=microseconds)
    by_decoder(rate, study.pick(TWINS, p=0.001), distance, y_func=throughput)
    for name, (cycles, clock, _, colour) in RIVALS.items():
        times = np.array([cycles[d][quoted.NOISE.index(0.001)] for d in DISTANCES]) / clock * 1e6
        draw_quoted(by_d, DISTANCES, times, name, colour)
        draw_quoted(by_p, quoted.NOISE, np.array(cycles[9]) / clock * 1e6, name, colour)
        draw_quoted(rate, DISTANCES, 1 / times, name, colour)
    by_d.set(title="p=0.001", xlabel="d", ylabel="Mean latency, µs", xticks=DISTANCES)
    by_p.set(title="d=9", xlabel="p", ylabel="Mean latency, µs", xticks=quoted.NOISE[::2])
    rate.set(title="p=0.001", xlabel="d", ylabel="Million shots a second", xticks=DISTANCES)
    rate.legend(*by_d.get_legend_handles_labels(), fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    study.save(figure, "03_latency", f"{CLOCK}\nOur 95% bars are smaller than the markers. {QUOTED}")

    figure, axes = panels(1, 2)
    for ax, d in zip(axes, (7, 9), strict=True):
        plot_latency_distribution(ax=ax, stats=study.pick(TWINS, d=d, p=0.0005))
        for name, (*_, colour) in RIVALS.items():
            cycles = quoted.P99_SECONDS[name][d] * quoted.CLOCK_HZ
            draw_quoted(ax, [cycles], [0.01], f"{name}: p99", colour)
        ax.set(title=f"Toric code, d={d}, p=0.0005", xlabel="Cycles at 163 MHz", ylim=(1e-5, 30))
        ax.legend(fontsize=8)
    study.save(
        figure,
        "03_distribution",
        "Bands are 95% intervals. The dotted lines are at p95 and p99.\n"
        "Quoted times are put in cycles at 163 MHz, which is the paper's clock and not ours.",
    )
    rows = []
    for stat in study.pick(PAPER, p=quoted.NOISE):
        published = [
            table[distance(stat)][quoted.NOISE.index(noise(stat))]
            for table in (quoted.MEAN_CYCLES, quoted.P99_CYCLES)
        ]
        ours = f"{mean_cycles(stat).value:.1f}", shown(cycles_quantile(stat, 0.99))
        rows.append(
            [
                distance(stat),
                noise(stat),
                *ours,
                *published,
                f"{throughput(stat).value:.3g}",
                stat.custom_counts["overflows"],
            ]
        )
    study.table(
        "Cycles", ["d", "p", "Mean", "p99", "Published mean", "Published p99", "M shots/s", "Overflows"], rows
    )


def infidelities(study: Study) -> None:
    def factor(point) -> Estimate:
        """The mean latency is known far better than the rate."""
        cycles = mean_cycles(study.one(PAPER, d=distance(point), p=noise(point))).value
        timing = {"distance": distance(point), "clock_hz": quoted.CLOCK_HZ, "round_seconds": 1e-6}
        return Estimate(*(infidelity_factor(rate, cycles=cycles, **timing) for rate in point.rate))

    figure, axes = panels(1, 2)
    for ax, p in zip(axes, (0.001, 0.0015), strict=True):
        draw_rates(ax, study.rates([PAPER], DISTANCES, [p]), distance, factor)
        at = quoted.NOISE.index(p)
        for name, (cycles, clock, rates, colour) in RIVALS.items():
            factors = [
                infidelity_factor(
                    rates[d][at], distance=d, cycles=cycles[d][at], clock_hz=clock, round_seconds=1e-6
                )
                for d in DISTANCES
            ]
            draw_quoted(ax, DISTANCES, factors, name, colour)
            study.table(
                f"Infidelity from quoted figures, {name}, p={p}",
                [f"d={d}" for d in DISTANCES],
                [[f"{value:.3g}" for value in factors]],
            )
        study.table(
            f"Infidelity, {PAPER}, p={p}",
            [f"d={d}" for d in DISTANCES],
            [[shown(factor(stat)) for stat in study.rates([PAPER], DISTANCES, [p])]],
        )
        ax.set(
            title=f"Toric code, p={p}, 1 µs rounds", xlabel="d", ylabel="Infidelity factor", xticks=DISTANCES
        )
    axes[0].legend(fontsize=8)
    study.save(
        figure, "04_infidelity", f"{CLOCK}\n{KEY} {ANNEALED} Open squares are computed from quoted figures."
    )


def ablation(study: Study) -> None:
    names = {f"ablation {name}": name.replace("_", " ") for name in ABLATIONS} | {
        PAPER: "all three, and the skip"
    }

    def speed_up(stat) -> Estimate:
        baseline, ours = mean_cycles(study.one("ablation none", d=distance(stat))), mean_cycles(stat)
        ratio, spread = (
            baseline.value / ours.value,
            np.hypot(baseline.high / baseline.value - 1, ours.high / ours.value - 1),
        )
        return Estimate(ratio, ratio * (1 - spread), ratio * (1 + spread))

    figure, (bars, curves) = panels(1, 2)
    figure.set_figwidth(12)
    at_eleven = study.pick(names, d=11, p=0.0015)
    plot_latency_breakdown(ax=bars, stats=at_eleven, label_func=lambda stat: names[stat.decoder])
    colours = {label: f"C{index}" for index, label in enumerate(names.values())}
    plot_estimates(
        ax=curves,
        stats=study.pick(list(names)[1:], p=0.0015),
        x_func=distance,
        y_func=speed_up,
        group_func=lambda stat: names[stat.decoder],
        plot_args_func=lambda label: {"color": colours[label]},
    )
    for name, value in quoted.SPEED_UP.items():
        draw_quoted(curves, [11.3], [value], None, colours[name.replace("_", " ")])
    bars.set_title("Optimisations on, at d=11, p=0.0015")
    curves.set(title="p=0.0015", xlabel="d", ylabel="Speed-up over none", yscale="log", xticks=DISTANCES)
    bars.legend(fontsize=8)
    curves.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    study.save(
        figure,
        "05_ablation",
        "Cycles are the twin's. Bars are 95% intervals. Open squares are the paper's figures at d=11.",
    )
    rows = (
        [
            names[stat.decoder],
            f"{mean_cycles(stat).value:.0f}",
            shown(speed_up(stat)),
            f"{stat.custom_counts['cycles_stalled'] / stat.custom_counts['cycles']:.0%}",
        ]
        for stat in at_eleven
    )
    study.table("Ablation at d=11, p=0.0015", ["On", "Mean cycles", "Speed-up", "Stalled"], rows)


def tunability(study: Study) -> None:
    count_of = {with_candidates(count): count for count in CANDIDATES}
    sizes = np.array(
        [(row["candidates"], row["luts"]) for row in AREAS if (row["graph"], row["d"]) == ("paper", "9")],
        float,
    )
    per_engine, fixed = np.polyfit(*sizes.T, 1)
    (figure, (by_k, by_area)), rows = panels(1, 2), []
    figure.set_figwidth(11)
    for index, (d, p) in enumerate(
        sorted({(distance(stat), noise(stat)) for stat in study.pick("paper_k2")})
    ):
        stats, style = (
            study.pick(count_of, d=d, p=p),
            {"color": f"C{index}", "linestyle": "none", "label": f"d={d}, p={p}"},
        )
        options = {"stats": stats, "group_func": distance, "plot_args_func": lambda _, style=style: style}
        plot_estimates(ax=by_k, x_func=lambda stat: count_of[stat.decoder], **options)
        plot_estimates(ax=by_area, x_func=lambda stat: fixed + per_engine * count_of[stat.decoder], **options)
        try:
            fit, k = fit_candidates(stats, k_func=lambda stat: count_of[stat.decoder]), np.geomspace(1, 32)
        except ValueError as error:
            rows.append([d, p, error, "", ""])
            continue
        for ax, x in ((by_k, lambda k: k), (by_area, lambda k: fixed + per_engine * k)):
            ax.plot(x(k), fit.rate(k), color=style["color"], linewidth=1)
            ax.plot(x(fit.k_star.value), fit.rate(fit.k_star.value), "*", color=style["color"], markersize=10)
        rows.append([d, p, shown(fit.floor), shown(fit.alpha), shown(fit.k_star)])
    by_k.set(xlabel="K", ylabel="Logical errors a shot", xscale="log", yscale="log")
    by_k.set_xticks(CANDIDATES, CANDIDATES)
    by_area.set(xlabel="LUTs of a d=9 core (a line through Yosys's counts, not Vivado's)", yscale="log")
    by_area.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    study.save(figure, "06_tunability", f"{KEY} Lines are fits, and stars mark K*.")
    study.table("Tunability", ["d", "p", "LER_inf", "alpha", "K*"], rows)
    study.table("LUTs at d=9, from Yosys", ["Fixed", "Each engine"], [[f"{fixed:.0f}", f"{per_engine:.0f}"]])


def synthesis(study: Study) -> None:
    figure, axes = panels(1, 3)
    for ax, (column, title) in zip(
        axes, {"luts": "LUTs", "flip_flops": "Flip-flops", "block_rams": "Block RAMs"}.items(), strict=True
    ):
        for graph, name in (("paper", PAPER), ("weighted", "coset_ensemble_hw")):
            points = sorted(
                (int(row["d"]), float(row[column]))
                for row in AREAS
                if (row["graph"], row["candidates"]) == (graph, "24")
            )
            ax.plot(*zip(*points, strict=True), "o-", color=COLOURS[name], label=LABELS[name])
        draw_quoted(ax, [15], [quoted.AREA[column]], "the paper, Vivado", "black")
        ax.set(title=f"{title}, K=24", xlabel="d", xticks=(3, 9, 15), ylim=(0, None))
        ax.grid(alpha=0.3)
    axes[0].legend(fontsize=8)
    study.save(
        figure,
        "10_synthesis",
        "Ours are counts from Yosys for UltraScale+, with no sampling error. Yosys is not Vivado.",
    )
