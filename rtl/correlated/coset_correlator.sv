// This stands between the seeder and the core of a correlated decoder. It holds a shot's detection events
// back while the reweighter sees the whole shot, and then replays them. So the core never sees a weight
// change during a shot.
module coset_correlator
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_pairs_pkg::*;
#(
    parameter WitnessFile = "witnesses.hex",
    parameter LinkFile = "links.hex",
    parameter PairFile = "pairs.hex",
    parameter PairWeightFile = "pair_weights.hex"
) (
    input logic clk_i,
    input logic rst_i,
    input logic clear_i,
    input logic next_epoch_i,
    output logic last_epoch_o,
    input logic enable_i,
    input logic [31:0] detector_i,
    input logic is_known_i,  // The seeder holds a detector that is in range.
    input feed_t feed_i,
    output logic ready_o,
    output feed_t feed_o,
    input logic ready_i,
    input logic row_read_i,
    input location_t row_location_i,
    input logic weigh_i,
    output overlay_t overlay_o
);
  localparam int DetectorBits = bits_for(NumDetectors - 1);

  sighting_t witness;
  layer_count_t unused_newest;
  logic reweighted, unused_inputs;

  assign unused_inputs = ^{detector_i, feed_i};

  coset_rom #(
      .Width($bits(sighting_t)),
      .Depth(2 ** DetectorBits),
      .AddressWidth(DetectorBits),
      .File(WitnessFile)
  ) u_witnesses (
      .clk_i,
      .read_i(enable_i && ready_o),
      .address_i(detector_i[DetectorBits-1:0]),
      .data_o(witness)
  );
  coset_reweighter #(
      .LinkFile(LinkFile),
      .PairFile(PairFile),
      .PairWeightFile(PairWeightFile)
  ) u_reweighter (
      .clk_i,
      .rst_i,
      .clear_i,
      .enable_i,
      .next_layer_i(next_epoch_i),
      .newest_o(unused_newest),
      .last_layer_o(last_epoch_o),
      .sighting_i('{valid: is_known_i && witness.valid, witness: witness.witness}),
      .ready_o,
      .settled_o(reweighted),
      .load_i('0),
      .read_i(row_read_i),
      .place_i(row_location_i),
      .weigh_i,
      .overlay_o
  );

  root_t num_events_q, next_root_q;
  location_t next_location;
  issue_t seed_q;
  logic stores, is_whole, has_more_q, replays;

  assign stores   = enable_i && ready_o && feed_i.seed.valid;
  assign is_whole = feed_i.closed && !feed_i.occupied;
  assign replays  = is_whole && reweighted && has_more_q;

  coset_lutram #(
      .Width($bits(location_t))
  ) u_events (
      .clk_i,
      .write_i(stores),
      .write_address_i(feed_i.seed.root),
      .write_data_i(feed_i.seed.location),
      .read_address_i(next_root_q),
      .read_data_o(next_location)
  );

  always_ff @(posedge clk_i) begin
    if (ready_i) seed_q <= seed_of(replays, next_root_q, next_location);
    if (clear_i) begin
      seed_q.valid <= 1'b0;
      has_more_q   <= 1'b0;
      next_root_q  <= root_t'(1);
    end else if (stores) begin
      num_events_q <= feed_i.seed.root;
      has_more_q   <= 1'b1;
    end else if (ready_i && replays) begin
      next_root_q <= next_root_q + 1'b1;
      has_more_q  <= next_root_q != num_events_q;
    end
  end

  assign feed_o = '{
          seed: seed_q,
          is_young: 1'b0,
          occupied: seed_q.valid,
          arriving: !is_whole || has_more_q || seed_q.valid,
          closed: is_whole && !has_more_q
      };
endmodule
