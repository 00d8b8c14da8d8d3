// This is the coset ensemble decoder for whole shots. A shot comes in as an AXI-Stream packet with one fired
// detector in each beat, and its result is one beat: {prediction, 2'b0, doubtful, flags, cycles}.
//
// It holds one shot at a time, with that shot's prediction so far, its flags and its count of cycles. A
// result stays as it is until it has been taken.
module coset_decoder
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_doubt_pkg::*;
#(
    parameter DetectorFile = "detectors.hex",
    parameter GraphFile = "graph.hex",
    // Only a correlated decoder has these.
    /* verilator lint_off UNUSEDPARAM */
    parameter WitnessFile = "witnesses.hex",
    parameter LinkFile = "links.hex",
    parameter PairFile = "pairs.hex",
    parameter PairWeightFile = "pair_weights.hex",
    /* verilator lint_on UNUSEDPARAM */
    parameter int KeepBits = 1  // AXI4-Stream has 4, one for each byte.
) (
    input logic clk_i,
    input logic rst_i,  // Synchronous.
    input logic s_axis_tvalid,
    output logic s_axis_tready,
    input logic [31:0] s_axis_tdata,
    input logic [KeepBits-1:0] s_axis_tkeep,  // Low on a null beat, which lets a shot be empty.
    input logic s_axis_tlast,
    output logic m_axis_tvalid,
    input logic m_axis_tready,
    output logic [ResultBits-1:0] m_axis_tdata
);
  if (ImageVersion < 1 || ImageVersion > 3) begin : gen_bad_version
    $error("This RTL reads images of versions 1 to 3. Write the image again with `sinter-coset rtl`.");
  end

  typedef enum logic [2:0] {
    Sweep,
    Receive,
    Cluster,
    Explore,
    Answer,
    Probe
  } state_e;

  state_e state_d, state_q;
  logic [23:0] cycles_q;
  mask_t prediction_q, seed_flip, cluster_flip, ensemble_flip;
  flags_t flags_q, flags, seeder_flags, core_flags;
  logic enable, clear, restart, ready, core_ready, swept, banks_swept, is_known;
  logic finished, any_ambiguous, explored, row_read, weigh, is_null;
  logic probing, frontier_lost, doubt_q, doubtful;
  logic [31:0] detector;
  feed_t beats, feed;
  location_t row_location;
  graph_row_t row;
  overlay_t overlay;
  root_state_t [NumRoots:0] unused_roots;

  // The core waits out a gap in the input, so gaps change neither the answer nor the cycle count.
  assign probing = HasDoubt && state_q == Probe;
  assign enable = state_q == Cluster || probing || (state_q == Receive && s_axis_tvalid);
  assign clear = rst_i || state_q == Sweep || state_q == Answer;
  assign restart = state_q == Sweep || (state_q == Answer && m_axis_tready);
  // A beat that keeps only some of its bytes counts as a detector that is out of range.
  assign is_null = s_axis_tkeep == '0;
  assign detector = {s_axis_tdata[31] || (!is_null && s_axis_tkeep != '1), s_axis_tdata[30:0]};
  assign s_axis_tready = state_q == Receive && ready && !rst_i;

  coset_seeder #(
      .DetectorFile(DetectorFile)
  ) u_seeder (
      .clk_i,
      .clear_i(clear),
      .advance_i(enable && ready),
      .beat_i(state_q == Receive && !is_null),
      .detector_i(detector),
      .is_known_o(is_known),
      .occupied_o(beats.occupied),
      .arriving_o(beats.arriving),
      .issue_o(beats.seed),
      .flip_o(seed_flip),
      .out_of_range_o(seeder_flags.bad_detector),
      .overflow_o(seeder_flags.root_overflow),
      .odd_check_o(seeder_flags.impossible_syndrome)
  );
  assign {seeder_flags.contact_overflow, seeder_flags.frontier_overflow, beats.is_young} = '0;
  assign beats.closed = state_q == Cluster || probing;

  coset_rom #(
      .Width($bits(graph_row_t)),
      .Depth((NumBanks < 2 ? 2 : NumBanks) << AddressBits),
      .AddressWidth($bits(location_t)),
      .File(GraphFile)
  ) u_graph (
      .clk_i,
      .read_i(row_read),
      .address_i(row_location),
      .data_o(row)
  );

  if (HasReweighting) begin : gen_correlated
    logic unused_swept;
    // The correlator's sweep is the longer.
    assign unused_swept = banks_swept;
    coset_correlator #(
        .WitnessFile(WitnessFile),
        .LinkFile(LinkFile),
        .PairFile(PairFile),
        .PairWeightFile(PairWeightFile)
    ) u_correlator (
        .clk_i,
        .rst_i,
        .clear_i(clear),
        .next_epoch_i(restart),
        .last_epoch_o(swept),
        .enable_i(enable),
        .detector_i(detector),
        .is_known_i(is_known),
        .feed_i(beats),
        .ready_o(ready),
        .feed_o(feed),
        .ready_i(core_ready),
        .row_read_i(row_read),
        .row_location_i(row_location),
        .weigh_i(weigh),
        .overlay_o(overlay)
    );
  end else begin : gen_plain
    logic unused_bits;
    assign {feed, ready, swept, unused_bits} = {beats, core_ready, banks_swept, is_known ^ weigh};
    assign overlay = '0;
  end

  coset_core u_core (
      .clk_i,
      .rst_i,
      .clear_i(clear),
      .next_epoch_i(restart),
      .last_epoch_o(banks_swept),
      // A correlated core has nothing to do during the input, and it is quicker for not hearing of it.
      .enable_i(HasReweighting ? state_q == Cluster : enable),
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
      .exploring_i(state_q == Explore),
      .explored_o(explored),
      .roots_o(unused_roots),
      .cluster_flip_o(cluster_flip),
      .ensemble_flip_o(ensemble_flip),
      .flags_o(core_flags)
  );

  // Parity counts only once the shot is whole, and is latched as the first cycle of Answer clears it.
  always_comb begin
    flags = flags_q;
    flags.impossible_syndrome |= seeder_flags.impossible_syndrome;
  end
  assign doubtful = HasDoubt && (doubt_q || flags != '0);
  assign m_axis_tvalid = state_q == Answer && !rst_i;
  assign m_axis_tdata = ResultBits'({prediction_q, 2'b0, doubtful, flags, cycles_q});

  always_comb begin
    state_d = state_q;
    unique case (state_q)
      Sweep: if (swept) state_d = Receive;
      Receive:
      if (s_axis_tvalid && ready && s_axis_tlast) state_d = cycles_q == '0 && is_null ? Answer : Cluster;
      Cluster:
      if (!beats.occupied && !feed.occupied && flags != '0) state_d = Answer;
      else if (finished) state_d = any_ambiguous ? Explore : HasDoubt ? Probe : Answer;
      Explore: if (explored) state_d = Answer;
      Answer: if (m_axis_tready) state_d = Receive;
      Probe: state_d = !HasDoubt ? Sweep : finished || doubt_q ? Answer : Probe;
      default: state_d = Sweep;
    endcase
  end

  always_ff @(posedge clk_i) begin
    state_q <= rst_i ? Sweep : state_d;
    doubt_q <= !restart && (doubt_q || state_q == Explore || frontier_lost || (probing && any_ambiguous));
    if (restart) begin
      cycles_q <= '0;
      flags_q <= '0;
      prediction_q <= mask_t'(PresumedMask);
    end else begin
      if ((enable || state_q == Explore) && cycles_q != '1) cycles_q <= cycles_q + 1'b1;
      prediction_q <= prediction_q ^ seed_flip ^ cluster_flip ^ ensemble_flip;
      flags_q <= flags_q | seeder_flags | core_flags;
      flags_q.impossible_syndrome <= state_q == Answer && flags.impossible_syndrome;
    end
  end

  a_input_holds :
  assert property (
      @(posedge clk_i) disable iff (rst_i) s_axis_tvalid && !s_axis_tready |=> s_axis_tvalid && $stable(
      {s_axis_tdata, s_axis_tkeep, s_axis_tlast}
  ));
  a_result_holds :
  assert property (
      @(posedge clk_i) disable iff (rst_i) m_axis_tvalid && !m_axis_tready |=> m_axis_tvalid && $stable(
      m_axis_tdata
  ));
endmodule
