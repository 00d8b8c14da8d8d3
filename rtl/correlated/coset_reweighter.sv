// This holds an overlay of lighter weights on the graph's rows, and the witnesses that have fired. When both
// ends of an edge in the other basis fire, the edges that share a fault with it get lighter. Those ends are
// witnesses, and that edge is a pair. A herald does the same by itself.
//
//   R1 the witness's links   R2 which far ends fired   R3 each pair in turn   R4 a row of edges   R5 write
//
// Where two writes meet, the later one wins. In a design with heralds the lighter one wins, so a weight never
// rises within its layer, and nothing undoes an erasure.
module coset_reweighter
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_pairs_pkg::*;
#(
    parameter LinkFile = "links.hex",
    parameter PairFile = "pairs.hex",
    parameter PairWeightFile = "pair_weights.hex"
) (
    input logic clk_i,
    input logic rst_i,
    input logic clear_i,
    input logic enable_i,
    input logic next_layer_i,
    output layer_count_t newest_o,
    output logic last_layer_o,  // Starting one more layer after a reset completes the scrub.
    input sighting_t sighting_i,  // In the newest layer.
    output logic ready_o,
    output logic settled_o,  // The overlay is whole two cycles on, and a layer may then start.
    input weight_write_t load_i,
    input logic read_i,
    input vertex_place_t place_i,
    input logic weigh_i,
    output overlay_t overlay_o  // After a read and then a weighing.
);
  layer_count_t head_q, newest_q;
  witness_place_t witness_base;
  vertex_place_t vertex_base;
  logic advance;

  // Pairs write to layers that have yet to arrive, so those are started early.
  always_ff @(posedge clk_i) begin
    if (rst_i) begin
      head_q   <= layer_count_t'(0);
      newest_q <= layer_count_t'(-LayersAhead);
    end else if (next_layer_i) begin
      head_q   <= head_q + 1'b1;
      newest_q <= newest_q + 1'b1;
    end
  end
  assign newest_o = newest_q;
  assign last_layer_o = &head_q;
  assign witness_base = witness_place_t'(newest_q) << WitnessBits;
  assign vertex_base = vertex_place_t'(newest_q) << SiteBits;
  assign advance = enable_i && ready_o;

  // R1 and R2
  sighting_t r1_q;
  pair_link_t [NumLinks-1:0] links;
  pair_t [NumLinks-1:0] r2_pairs_q, r3_pairs_q;
  logic [NumLinks-1:0] hits;
  pair_t herald;
  logic r2_valid_q, is_herald, r2_is_herald_q;

  assign herald = pair_t'({pair_t'(0), r1_q.witness} >> WitnessBits);
  assign is_herald = HasHeralds && herald.rows != '0;

  coset_rom #(
      .Width(NumLinks * $bits(pair_link_t)),
      .Depth(NumWitnesses < 2 ? 2 : NumWitnesses),
      .AddressWidth(WitnessBits),
      .File(LinkFile)
  ) u_links (
      .clk_i,
      .read_i(advance),
      .address_i(witness_t'(sighting_i.witness)),
      .data_o(links)
  );
  // A copy of the witnesses that have fired for each link, so that all are looked up at once.
  for (genvar l = 0; l < NumLinks; l++) begin : gen_links
    logic has_fired, unused_data;
    coset_layer_ram #(
        .Width(1),
        .SiteWidth(WitnessBits)
    ) u_fired (
        .clk_i,
        .head_i(head_q),
        .next_layer_i,
        .write_i(advance && r1_q.valid && !is_herald),
        .write_place_i(witness_base | witness_place_t'(r1_q.witness)),
        .write_data_i(1'b1),
        .read_i(advance),
        .read_place_i(witness_base + links[l].far_end),
        .is_set_o(has_fired),
        .read_data_o(unused_data)
    );
    assign hits[l] = r2_valid_q && (r2_is_herald_q ? l == 0 : r2_pairs_q[l].rows != '0 && has_fired);
  end

  // R3
  logic [NumLinks-1:0] pending_q, first;
  logic any_pending, several_pending, r4_valid_q;
  pair_t pair;
  pair_row_t row_d, row_q;
  row_count_t rows_left_q;

  coset_lowest #(
      .Width(NumLinks)
  ) u_first (
      .bits_i(pending_q),
      .lowest_o(first),
      .several_o(several_pending)
  );
  coset_first_word #(
      .Count(NumLinks),
      .Width($bits(pair_t))
  ) u_pair (
      .bits_i (pending_q),
      .words_i(r3_pairs_q),
      .word_o (pair)
  );
  assign any_pending = pending_q != '0;
  assign row_d = rows_left_q != '0 ? row_q + 1'b1 : pair.first_row;
  assign ready_o = rows_left_q == '0 ? !several_pending : !any_pending;
  assign settled_o = !(r1_q.valid || r2_valid_q || any_pending || rows_left_q != '0);

  always_ff @(posedge clk_i) begin
    if (advance) begin
      r1_q <= sighting_i;
      r2_valid_q <= r1_q.valid;
      r3_pairs_q <= r2_pairs_q;
      for (int l = 0; l < NumLinks; l++) r2_pairs_q[l] <= links[l].pair;
      r2_is_herald_q <= is_herald;
      if (is_herald) r2_pairs_q[0] <= herald;
    end
    if (enable_i) begin
      row_q <= row_d;
      r4_valid_q <= any_pending || rows_left_q != '0;
      pending_q <= ready_o ? hits : rows_left_q == '0 ? pending_q & ~first : pending_q;
      rows_left_q <= rows_left_q != '0 ? rows_left_q - 1'b1 : any_pending ? pair.rows - 1'b1 : '0;
    end
    if (clear_i) begin
      r1_q.valid  <= '0;
      r2_valid_q  <= '0;
      pending_q   <= '0;
      rows_left_q <= '0;
      r4_valid_q  <= '0;
    end
  end

  // R4 and R5. Each slot has its own overlay, so a row shortens an edge in every slot at once.
  vertex_place_t [NumSlots-1:0] targets;
  vertex_place_t place_q;
  weights_t weights;
  logic reads_back;

  // The core is idle while rows are written, so they can borrow its read port.
  assign reads_back = HasHeralds && r4_valid_q;

  always_ff @(posedge clk_i) if (read_i) place_q <= place_i;
  assign overlay_o.absent = '0;

  coset_rom #(
      .Width(NumSlots * $bits(vertex_place_t)),
      .Depth(NumPairRows),
      .AddressWidth($bits(pair_row_t)),
      .File(PairFile)
  ) u_targets (
      .clk_i,
      .read_i(enable_i),
      .address_i(row_d),
      .data_o(targets)
  );
  coset_weight_ram #(
      .Depth(NumPairRows),
      .File (PairWeightFile)
  ) u_weights (
      .clk_i,
      .write_i(load_i),
      .read_i(enable_i),
      .row_i(row_d),
      .weights_o(weights)
  );
  for (genvar s = 0; s < NumSlots; s++) begin : gen_slots
    vertex_place_t target, target_q;
    edge_weight_t weight_q, forwarded_q;
    logic offers_q, is_forwarded_q, is_lighter, writes;

    // With heralds R4 reads the old weight, unless R5 is writing that very word, and then it is forwarded.
    assign target = vertex_base + targets[s];
    assign is_lighter = is_forwarded_q ? weight_q < forwarded_q :
        !overlay_o.slots[s] || weight_q < overlay_o.weights[s];
    assign writes = offers_q && (!HasHeralds || is_lighter);

    always_ff @(posedge clk_i) begin
      offers_q <= r4_valid_q && weights[s] != '0 && !clear_i;
      target_q <= target;
      weight_q <= weights[s];
      is_forwarded_q <= writes && target == target_q;
      forwarded_q <= weight_q;
    end

    coset_layer_ram #(
        .Width($bits(edge_weight_t)),
        .SiteWidth(SiteBits)
    ) u_overlay (
        .clk_i,
        .head_i(head_q),
        .next_layer_i,
        .write_i(writes),
        .write_place_i(target_q),
        .write_data_i(weight_q),
        .read_i(weigh_i || reads_back),
        .read_place_i(reads_back ? target : place_q),
        .is_set_o(overlay_o.slots[s]),
        .read_data_o(overlay_o.weights[s])
    );
  end
endmodule
