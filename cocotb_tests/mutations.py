"""Mechanical faults for the RTL. Each is a design to try it on, a module, its text, and the wrong text."""

from typing import NamedTuple

from benchmarks.families.erasures import erased_memory
from cocotb_tests.designs import two_observable_toric
from tests.support import generated, two_rings

_SMALL = generated(distance=3, p=0.001)
# Circuits, and the options of `rtl`. Sign-off is then given the circuit and the folder, and nothing else.
DESIGNS = {
    "plain": (_SMALL, []),
    "cramped": (
        two_observable_toric(3, 0.001),
        ["--candidates=3", "--max_roots=24", "--max_contacts=20", "--max_frontier=60", "--no_bank_hashing"],
    ),
    "toric": (two_observable_toric(4, 0.001), ["--candidates=1", "--max_roots=40", "--graph=paper"]),
    "correlated": (_SMALL, ["--correlated"]),
    "erased": (erased_memory(3, 0.001, 0.02), ["--correlated"]),
    "erased stream": (erased_memory(3, 0.001, 0.02, rounds=12), ["--stream"]),
    "doubt": (generated(distance=5, p=0.002), ["--doubt=9", "--candidates=1", "--max_frontier=120"]),
    "doubt erased": (erased_memory(3, 0.001, 0.02), ["--correlated", "--doubt=4"]),
    "doubt stream": (
        generated(distance=3, p=0.001, rounds=30),
        ["--stream", "--doubt=4", "--max_frontier=40"],
    ),
    "rings": (two_rings(), ["--stream"]),
    "standard": (_SMALL, ["--standard_tkeep", "--candidates=1"]),
    "stream": (generated(distance=3, p=0.001, rounds=30), ["--stream", "--max_contacts=16"]),
}


class Mutation(NamedTuple):
    design: str
    module: str
    right: str
    wrong: str


# These change what happens only at one coverage point. Their design is small enough for sign-off to try
# every shot on the twin, so if that point is out of its reach they change nothing.
EQUIVALENT_WITHOUT = {"the last of equal draws starts": "two roots draw the lowest priority"}

MUTATIONS = {
    name: Mutation(*fields)
    for name, fields in {
        "no reset": ("plain", "decoder", "rst_i ? Sweep : state_d", "state_d"),
        "back-pressure ignored": (
            "plain",
            "decoder",
            "Answer: if (m_axis_tready) state_d",
            "Answer: state_d",
        ),
        "valid during reset": ("plain", "decoder", "state_q == Answer && !rst_i", "state_q == Answer"),
        "flags tied low": ("plain", "decoder", "flags, cycles_q", "flags & 5'h18, cycles_q"),
        "cycles at the ports that are not counted": (
            "plain",
            "decoder",
            "state_q == Receive && ready && !rst_i",
            "state_q == Receive && ready && !rst_i && cycles_q != 5",
        ),
        "gaps not waited out": (
            "plain",
            "decoder",
            "(state_q == Receive && s_axis_tvalid)",
            "(state_q == Receive && (s_axis_tvalid || cycles_q != 0))",
        ),
        "no sweep": ("plain", "decoder", "if (swept) state_d", "state_d"),
        "the ensemble's flip is lost": ("plain", "core", ".flip_o(ensemble_flip_o)", ".flip_o()"),
        "high bits of a detector ignored": (
            "plain",
            "seeder",
            "{1'b0, detector_i}",
            "{2'b0, detector_i[30:0] & 31'hFFFF}",
        ),
        "no parity check": ("cramped", "seeder", "(parity_q >> 1) != '0", "1'b0"),
        "no forwarding into S5": (
            "plain",
            "clustering",
            ".writes_i(writes), .written_i(written), .cells_o",
            ".writes_i('0), .written_i(written), .cells_o",
        ),
        "no forwarding into S4": ("plain", "bank", "writes_q && s4_meets_s6_q", "1'b0"),
        "a far distance is not forwarded": (
            "plain",
            "bank",
            "writes_q && s5_address_q == s6_address_q",
            "1'b0",
        ),
        "no pass is cancelled": ("plain", "clustering", "(s4_cluster.odd && !s4_cluster.grounded)", "1'b1"),
        "growth is not forwarded": (
            "plain",
            "forward",
            "hits[0] ? written_i.growth",
            "1'b0 ? written_i.growth",
        ),
        "no bypass": ("plain", "bank", "if (s4_missed_write_q)", "if (1'b0)"),
        "no scrubbing": ("plain", "bank", "next_epoch_i || writes_q", "writes_q"),
        "the wrong bank's distance": (
            "plain",
            "banked_memory",
            "far_distances_q[far_bank_q]",
            "far_distances_q[banks_q[6][0]]",
        ),
        "every edge in every turn": (
            "cramped",
            "turns",
            "row_i.slots[s].turn != turn_q",
            "row_i.slots[s].turn > turn_q",
        ),
        "edges fill a step late": (
            "plain",
            "spans",
            "5'(ProbeStep) : 5'd1",
            "5'(ProbeStep) : 5'd0",
        ),
        "a cancelled pass grows": ("plain", "grow", "is_live_i ? growth : token_i.growth", "growth"),
        "an adopted vertex has grown": (
            "toric",
            "frontier",
            "retire_i.members[0] ? retire_i.growth : '0",
            "retire_i.growth",
        ),
        "an early look-up misses a merge": ("plain", "root_map", "merged(early_q, missed_q)", "early_q"),
        "a repeated detector passes": ("plain", "grow", "cells_i[0].is_taken", "1'b0"),
        "twin contacts are kept": (
            "plain",
            "contact_queue",
            "is_new & differs",
            "touched_i & ~first_touched",
        ),
        "no forwarding of merges": (
            "plain",
            "root_map",
            "merged(far_q, missed_q)",
            "far_q",
        ),
        "sizes wrap": ("toric", "root_map", "size[4] ? '1 : size[3:0]", "size[3:0]"),
        "repeated links are kept": ("plain", "compressor", "&& !is_repeat", ""),
        "no contact overflow": ("cramped", "compressor", "count_q == contact_id_t'(NumContacts)", "1'b0"),
        "no frontier overflow": (
            "cramped",
            "frontier",
            "int'(num_entries_q) == NumFrontierEntries - 1",
            "1'b0",
        ),
        "an entry's summary is its neighbour's": ("toric", "frontier", "if (push) summary_q", "summary_q"),
        "no turns among equals": (
            "plain",
            "priority_queue",
            "any_later ? first_later : first_head",
            "first_head",
        ),
        "size gives no priority": (
            "plain",
            "priority_queue",
            "any_active && still_q != '1 ? lowest_d : '1",
            "'1",
        ),
        "only one cluster is explored": ("plain", "ensemble", "voted && !any_ambiguous_o", "voted"),
        "the ensemble never finishes": ("plain", "ensemble", "done_o = voted", "done_o = 1'b0 && voted"),
        "no edge is deferred": ("plain", "forest_engine", "first_reading_q && random[0]", "1'b0"),
        "the last of equal draws starts": (
            "plain",
            "forest_engine",
            "random[7:0] < lowest_q",
            "random[7:0] <= lowest_q",
        ),
        "the highest draw starts": (
            "plain",
            "forest_engine",
            "random[7:0] < lowest_q",
            "random[7:0] > lowest_q",
        ),
        "the heaviest candidate wins": ("plain", "vote", "right < left", "right > left"),
        "the latest wins a tie": ("plain", "vote", "votes > most_q", "votes >= most_q"),
        "the highest bit is first": (
            "plain",
            "first_one",
            "any[2*i] ? index[2*i]",
            "!any[2*i+1] ? index[2*i]",
        ),
        "distant bits are missed": ("plain", "lowest", "reach < Width", "reach < 2"),
        "the last word is never selected": ("plain", "select", "i < Count;", "i < Count - 1;"),
        "the last word is first": ("plain", "first_word", "if (!any[i])", "if (any[i+reach])"),
        "a RAM always reads": ("plain", "ram", "if (read_i) word_q <= cells", "word_q <= cells"),
        "a ROM always reads": ("plain", "rom", "if (read_i) data_o", "data_o"),
        "a LUT RAM always writes": ("plain", "lutram", "if (write_i) memory", "memory"),
        "overlap by address alone": (
            "plain",
            "pkg",
            "reader.locations[r] == writer.locations[w]",
            "reader.locations[r].address == writer.locations[w].address",
        ),
        "replay before the overlay is whole": (
            "correlated",
            "correlator",
            "is_whole && reweighted",
            "is_whole",
        ),
        "the overlay's weight is unused": (
            "correlated",
            "spans",
            "if (overlay_i.slots[s])",
            "if (1'b0)",
        ),
        "only a pair's first row": (
            "correlated",
            "reweighter",
            "any_pending ? pair.rows - 1'b1",
            "any_pending ? '0",
        ),
        "laps are not compared": (
            "correlated",
            "layer_ram",
            "stored_lap == read_lap_q",
            "1'b1",
        ),
        "laps are not scrubbed": ("stream", "layer_ram", "SiteWidth'(layer >> RingBits)", "SiteWidth'(0)"),
        "lengths round down": ("correlated", "pkg", ": (w + 1) / 2", ": w / 2"),
        "laps come round early": (
            "correlated",
            "pairs_pkg",
            "LapBits = SiteBits > WitnessBits ? SiteBits : WitnessBits",
            "LapBits = 2",
        ),
        "a slot's weight is not loaded": (
            "stream",
            "weight_ram",
            "load_q.weights[s%4]",
            "load_q.weights[s%2]",
        ),
        "sequence is not checked": ("stream", "framer", "!in_sequence ||", ""),
        "tkeep is not checked": ("stream", "framer", "|| keep_i != (is_final ? final_keep : '1)", ""),
        "a dropped round is not flagged": ("stream", "framer", "|= !admitted", "|= 1'b0"),
        "every round is a middle one": (
            "stream",
            "scanner",
            "{entry_o.kind, entry_o.beat",
            "{Middle, entry_o.beat",
        ),
        "events retire a round early": (
            "stream",
            "live_events",
            "< layer_t'(HoldRounds)",
            "< layer_t'(HoldRounds - 1)",
        ),
        "the future stays open": ("stream", "window", "|| (is_future && is_closed_i)", ""),
        "the last rounds have no weights of their own": (
            "stream",
            "window",
            "is_closed && age >= 0",
            "1'b0 && age >= 0",
        ),
        "any key unlocks": ("stream", "registers", "&& s_axil_wdata == GraphKey", ""),
        "weights load in an experiment": ("stream", "registers", "&& !busy_i", ""),
        "stale events stay": ("stream", "scheduler", "event_lost_q || is_stale", "event_lost_q"),
        "a frame overwrites an output": (
            "stream",
            "reporter",
            "phase_i == Report && is_free_o",
            "phase_i == Report",
        ),
        "a failed run retires as usual": (
            "stream",
            "stream_decoder",
            "(flushes || core_failed_q)",
            "flushes",
        ),
        "the bank stride is dropped": (
            "stream",
            "stream_pkg",
            "location.bank - bank_shift(layer_of(location))",
            "location.bank",
        ),
        "part of a beat passes": ("standard", "decoder", "(!is_null && s_axis_tkeep != '1)", "1'b0"),
        "a stuck cluster holds up the rest": ("rings", "priority_queue", "&& still_q != '1 ?", "?"),
        "flags clear with each frame": (
            "stream",
            "reporter",
            "flags_q <= restarts ?",
            "flags_q <= restarts || sends ?",
        ),
        "the backlog is never bypassed": ("stream", "framer", "bypasses_q ? latest_q : stored", "stored"),
        "a load keeps no other word": ("stream", "weight_ram", ": old_q[s]", ": '0"),
        "a write's response ignores back-pressure": (
            "stream",
            "registers",
            "ready_q || (responding_q && !s_axil_bready)",
            "ready_q",
        ),
        "read data changes under back-pressure": ("stream", "registers", "if (!returning_q) begin", "begin"),
        "a write overtakes a response": (
            "stream",
            "registers",
            "&& !ready_q && !responding_q",
            "&& !ready_q",
        ),
        "a read is lost during a write": (
            "stream",
            "registers",
            ": s_axil_arvalid;",
            ": s_axil_arvalid && !ready_q;",
        ),
        "one strobe is ignored": ("stream", "registers", "s_axil_wstrb == '1", "(s_axil_wstrb | 4'h2) == '1"),
        "one bit of the key is ignored": (
            "stream",
            "registers",
            "s_axil_wdata == GraphKey",
            "(s_axil_wdata | 32'h80000) == (GraphKey | 32'h80000)",
        ),
        "a write lands during reset": ("stream", "registers", "ready_q && !rst_i &&", "ready_q &&"),
        "a response outlives a reset": (
            "stream",
            "registers",
            "returning_q <= '0;",
            "",
        ),
        "weights load between rounds": (
            "stream",
            "stream_decoder",
            "receiving || rounds != '0",
            "has_entry || phase != Wait",
        ),
        "weights load while an answer waits": (
            "stream",
            "stream_decoder",
            "receiving || rounds != '0",
            "receiving",
        ),
        "the count of cycles has no top carry": (
            "stream",
            "stream_decoder",
            "now_q + 1'b1",
            "{now_q[23], now_q[22:0] + 1'b1}",
        ),
        "the latency loses its top bit": (
            "stream",
            "reporter",
            "now_i + 1'b1 - stamp_i",
            "(now_i + 1'b1 - stamp_i) & 24'h7FFFFF",
        ),
        "the retired rounds lose their top bit": (
            "stream",
            "reporter",
            "32'(retired_rounds)",
            "32'(retired_rounds[29:0])",
        ),
        "a read is accepted during reset": ("stream", "registers", "!returning_q && !rst_i", "!returning_q"),
        "a herald waits for a partner": (
            "erased",
            "reweighter",
            "r2_is_herald_q ? l == 0",
            "r2_is_herald_q ? 1'b0",
        ),
        "a herald writes a link's rows": ("erased stream", "reweighter", "if (is_herald) r2", "if (1'b0) r2"),
        "a herald counts as a witness": ("erased", "reweighter", "r1_q.valid && !is_herald", "r1_q.valid"),
        "a pair undoes an erasure": ("erased stream", "reweighter", "(!HasHeralds || is_lighter)", "1'b1"),
        "an erasure is not forwarded": (
            "erased",
            "reweighter",
            "is_forwarded_q ? weight_q < forwarded_q",
            "is_forwarded_q ? 1'b1",
        ),
        "the probe's verdict is dropped": ("doubt erased", "decoder", "(probing && any_ambiguous)", "1'b0"),
        "exploring raises no doubt": (
            "doubt",
            "decoder",
            "|| state_q == Explore || frontier_lost",
            "|| frontier_lost",
        ),
        "a full frontier raises no doubt": ("doubt", "core", "= flags.frontier_overflow;", "= 1'b0;"),
        "the probe changes the answer": ("doubt", "core", "&& !probing_i", ""),
        "the probe skips a pass": (
            "doubt",
            "priority_queue",
            "int'(passes_q) != ProbePasses",
            "passes_q == '0",
        ),
        "the probe forgets its growth": (
            "doubt erased",
            "grow",
            "is_probe_i ? probed",
            "is_probe_i ? token_i.growth",
        ),
        "the boundary stays put in the probe": ("doubt erased", "spans", "5'(BothGrow)", "5'(ProbeStep)"),
        "a young cluster hides doubt": ("doubt stream", "root_map", "if (is_probe_i)", "if (1'b0)"),
        "a frame forgets its doubt": ("doubt stream", "reporter", "(doubt_q || doubt_i)", "doubt_i"),
        "the last round has no probe": ("doubt stream", "scheduler", "HasDoubt && is_last_round_i", "1'b0"),
    }.items()
}
