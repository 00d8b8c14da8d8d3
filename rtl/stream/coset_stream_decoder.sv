// This is the coset ensemble decoder for a live machine. Rounds come in as AXI-Stream packets for as long as
// the experiment lasts. It holds the newest of them in a ring. The Pauli frame goes out as they retire, and
// the answer goes out after the last.
module coset_stream_decoder
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_doubt_pkg::*;
  import coset_pairs_pkg::*;
  import coset_stream_pkg::*;
#(
    parameter InputFile = "inputs.hex",
    parameter GraphFile = "graph.hex",
    parameter EdgeWeightFile = "edge_weights.hex",
    parameter LinkFile = "links.hex",
    parameter PairFile = "pairs.hex",
    parameter PairWeightFile = "pair_weights.hex"
) (
    input logic clk_i,
    input logic rst_i,  // Synchronous.
    input logic s_axis_tvalid,
    output logic s_axis_tready,
    input logic [63:0] s_axis_tdata,
    input logic [7:0] s_axis_tkeep,
    input logic s_axis_tlast,  // Ends a round.
    output logic m_axis_tvalid,
    input logic m_axis_tready,
    output logic [OutputBits-1:0] m_axis_tdata,
    output logic m_axis_tlast,  // Marks an experiment's answer.
    input logic s_axil_awvalid,
    output logic s_axil_awready,
    input logic [31:0] s_axil_awaddr,
    input logic s_axil_wvalid,
    output logic s_axil_wready,
    input logic [31:0] s_axil_wdata,
    input logic [3:0] s_axil_wstrb,
    output logic s_axil_bvalid,
    input logic s_axil_bready,
    output logic [1:0] s_axil_bresp,
    input logic s_axil_arvalid,
    output logic s_axil_arready,
    input logic [31:0] s_axil_araddr,
    output logic s_axil_rvalid,
    input logic s_axil_rready,
    output logic [31:0] s_axil_rdata,
    output logic [1:0] s_axil_rresp
);
  if (!HasReweighting || ImageVersion > 3) begin : gen_bad_version
    $error("This RTL reads version 2 and 3 images. Write the image again with `sinter-coset rtl --stream`.");
  end

  phase_e phase;
  stamp_t now_q;
  layer_count_t layer_count;
  layer_t newest, oldest_age;
  round_count_t rounds;
  entry_t waiting, scanned;
  site_t site;
  sighting_t sighting;
  weight_write_t edge_load, pair_load;
  logic loading, receiving, has_entry, pop, has_bits, scanning, is_event, reweighter_ready, reweighted;
  logic next_layer, swept, event_lost, any_live, flushes, drop_all, retired, window_overflow, port_is_free;

  feed_t feed;
  location_t row_location;
  vertex_place_t row_place;
  overlay_t pair_overlay, overlay;
  graph_row_t row;
  root_state_t [NumRoots:0] roots;
  mask_t cluster_flip, ensemble_flip, retired_flip;
  flags_t core_flags;
  stream_flags_t flags;
  logic core_ready, row_read, weigh, finished, any_ambiguous, explored, is_running, core_failed_q;
  logic probing, frontier_lost, doubtful;
  logic is_swept_q, unused_swept, unused_bits;

  assign newest = layer_t'(layer_count);
  assign probing = HasDoubt && phase == Probe;
  assign is_running = phase == Cluster || phase == Explore || phase == Retire || probing;
  assign drop_all = phase == Retire && (flushes || core_failed_q);
  assign unused_bits = ^{layer_count, scanned, core_flags};

  always_comb begin
    flags = pop ? waiting.flags : '0;
    flags.root_overflow = event_lost;
    flags.contact_overflow = core_flags.contact_overflow;
    flags.frontier_overflow = core_flags.frontier_overflow;
    flags.window_overflow = window_overflow;
  end

  always_ff @(posedge clk_i) begin
    now_q <= rst_i ? '0 : now_q + 1'b1;
    is_swept_q <= !rst_i && (is_swept_q || swept);
    core_failed_q <= is_running && (core_failed_q || flags.contact_overflow || flags.frontier_overflow);
  end

  coset_registers u_registers (
      .busy_i(receiving || rounds != '0),
      .loading_o(loading),
      .edge_load_o(edge_load),
      .pair_load_o(pair_load),
      .*
  );
  coset_framer u_framer (
      .clk_i,
      .rst_i,
      .enable_i(is_swept_q && !rst_i),
      .loading_i(loading),
      .now_i(now_q),
      .valid_i(s_axis_tvalid),
      .ready_o(s_axis_tready),
      .data_i(s_axis_tdata),
      .keep_i(s_axis_tkeep),
      .last_i(s_axis_tlast),
      .busy_o(receiving),
      .has_entry_o(has_entry),
      .entry_o(waiting),
      .pop_i(pop)
  );
  coset_scanner #(
      .InputFile(InputFile)
  ) u_scanner (
      .clk_i,
      .rst_i,
      .load_i(pop),
      .entry_i(waiting),
      .entry_o(scanned),
      .has_bits_o(has_bits),
      .advance_i(reweighter_ready),
      .occupied_o(scanning),
      .is_event_o(is_event),
      .site_o(site),
      .sighting_o(sighting)
  );
  coset_reweighter #(
      .LinkFile(LinkFile),
      .PairFile(PairFile),
      .PairWeightFile(PairWeightFile)
  ) u_reweighter (
      .clk_i,
      .rst_i,
      .clear_i(rst_i),
      .enable_i(1'b1),
      .next_layer_i(next_layer),
      .newest_o(layer_count),
      .last_layer_o(swept),
      .sighting_i(sighting),
      .ready_o(reweighter_ready),
      .settled_o(reweighted),
      .load_i(pair_load),
      .read_i(row_read),
      .place_i(row_place),
      .weigh_i(weigh),
      .overlay_o(pair_overlay)
  );
  coset_live_events u_live_events (
      .clk_i,
      .rst_i,
      .newest_i(newest),
      .push_i(is_event),
      .site_i(site),
      .overflow_o(event_lost),
      .any_o(any_live),
      .oldest_age_o(oldest_age),
      .replay_i(phase == Cluster),
      .holds_young_i(!flushes),
      .ready_i(core_ready),
      .feed_o(feed),
      .retire_i(phase == Retire && !drop_all),
      .roots_i(roots),
      .flip_o(retired_flip),
      .retired_o(retired),
      .drop_all_i(drop_all || phase == Gap)
  );
  coset_window #(
      .GraphFile(GraphFile),
      .EdgeWeightFile(EdgeWeightFile)
  ) u_window (
      .clk_i,
      .newest_i(newest),
      .rounds_i(rounds),
      .is_closed_i(scanned.header.is_last),
      .load_i(edge_load),
      .read_i(row_read),
      .location_i(row_location),
      .place_o(row_place),
      .row_o(row),
      .weigh_i(weigh),
      .overlay_i(pair_overlay),
      .overlay_o(overlay)
  );
  coset_core u_core (
      .clk_i,
      .rst_i,
      .clear_i(rst_i || !is_running),
      .next_epoch_i(phase == Sweep || phase == Report),
      .last_epoch_o(unused_swept),  // The reweighter's sweep is the longer.
      .enable_i(phase == Cluster),
      .probing_i(probing),
      .frontier_lost_o(frontier_lost),
      .feed_i(feed),
      .ready_o(core_ready),
      .row_read_o(row_read),
      .row_location_o(row_location),
      .row_i(row),
      .weigh_o(weigh),
      .overlay_i(overlay),
      .finished_o(finished),
      .any_ambiguous_o(any_ambiguous),
      .exploring_i(phase == Explore),
      .explored_o(explored),
      .roots_o(roots),
      .cluster_flip_o(cluster_flip),
      .ensemble_flip_o(ensemble_flip),
      .flags_o(core_flags)
  );
  coset_scheduler u_scheduler (
      .clk_i,
      .rst_i,
      .swept_i(swept),
      .has_entry_i(has_entry),
      .has_bits_i(has_bits),
      .ends_round_i(scanned.ends_round),
      .is_last_round_i(scanned.header.is_last),
      .reweighted_i(!scanning && reweighted),
      .event_lost_i(event_lost),
      .any_live_i(any_live),
      .oldest_age_i(oldest_age),
      .replayed_i(!feed.arriving),
      .core_failed_i(core_failed_q),
      .finished_i(finished),
      .any_ambiguous_i(any_ambiguous),
      .explored_i(explored),
      .retired_i(retired),
      .doubtful_i(doubtful),
      .port_is_free_i(port_is_free),
      .phase_o(phase),
      .pop_o(pop),
      .next_layer_o(next_layer),
      .rounds_o(rounds),
      .flushes_o(flushes),
      .window_overflow_o(window_overflow)
  );
  coset_reporter u_reporter (
      .phase_i(phase),
      .now_i(now_q),
      .header_i(scanned.header),
      .stamp_i(scanned.stamp),
      .rounds_i(rounds),
      .any_live_i(any_live),
      .oldest_age_i(oldest_age),
      .retired_flip_i(retired_flip ^ ensemble_flip),
      .cluster_flip_i(cluster_flip),
      .drop_all_i(drop_all),
      .flags_i(flags),
      .doubt_i(phase == Explore || (is_running && frontier_lost) || (probing && any_ambiguous)),
      .doubtful_o(doubtful),
      .is_free_o(port_is_free),
      .*
  );

  a_input_holds :
  assert property (
      @(posedge clk_i) disable iff (rst_i) s_axis_tvalid && !s_axis_tready |=> s_axis_tvalid && $stable(
      {s_axis_tdata, s_axis_tkeep, s_axis_tlast}
  ));
endmodule
