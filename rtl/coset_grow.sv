// This is S5, where a vertex grows along all its edges at once. An edge that fills either adopts a free
// vertex, or makes a contact with another root or the boundary. The last two outputs are registers of S6. A
// vertex of a cancelled pass writes nothing, and goes back on the frontier as it was.
module coset_grow
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_doubt_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic advance_i,
    input logic is_probe_i,
    input token_t token_i,
    input span_t [NumSlots-1:0] spans_i,
    input logic is_live_i,
    input logic is_growing_i,  // The token is valid too.
    input distance_t distance_i,  // 0 for a seed, as is its mask.
    input cells_t cells_i,  // 0 at the boundary.
    output logic repeated_o,  // The detector has fired before in this shot.
    output slot_set_t touched_o,
    output touch_t [NumSlots-1:0] touches_o,
    output accesses_t writes_o,
    output written_t written_o,
    output locations_t locations_o,
    output retire_t retire_o
);
  mask_t own_mask, mask_q;
  distance_t own_distance, distance_q;
  mask_t [NumSlots-1:0] masks;
  distance_t [NumSlots-1:0] distances;
  growth_t growth, probed;
  slot_set_t unfilled, adopts, meets;
  accesses_t members;
  logic unused_bits;

  assign unused_bits = ^{token_i.opens_pass, cells_i[0].root, cells_i[0].growth};
  assign probed = int'(token_i.growth) + ProbeStep > 15 ? '1 : token_i.growth + growth_t'(ProbeStep);
  assign growth = token_i.is_seed ? growth_t'(SeedGrowth) : is_probe_i ? probed : token_i.growth + 1'b1;
  assign
      repeated_o = advance_i && token_i.valid && token_i.is_seed && token_i.first_turn && cells_i[0].is_taken;

  assign {own_mask, own_distance} = LastTurn > 0 && !token_i.first_turn ?
      {mask_q, distance_q} : {cells_i[0].mask, distance_i};

  for (genvar s = 0; s < NumSlots; s++) begin : gen_slots
    edge_t link;
    cell_t far_end;
    logic [8:0] distance;
    logic is_open, fills, unused_length;

    assign link = token_i.edges[s];
    assign far_end = cells_i[s+1];
    assign unused_length = ^link.length;
    assign distance = 9'(own_distance) + 9'(link.weight);
    assign is_open = is_growing_i && far_end.root != token_i.root && !is_at_most(
        spans_i[s].left, far_end.growth
    );
    assign fills = is_at_most(spans_i[s].to_fill, far_end.growth);
    assign unfilled[s] = is_open && !fills;
    assign meets[s] = is_open && fills && (link.to_boundary || far_end.is_taken);
    assign adopts[s] = is_growing_i && spans_i[s].reaches && !far_end.is_taken;
    assign distances[s] = distance[8] ? '1 : distance[7:0];
    assign masks[s] = own_mask ^ link.mask;
    assign touches_o[s] = '{
            far_end: far_end.root,
            weight: weight_t'(distance),
            mask: masks[s] ^ far_end.mask
        };
  end
  // A vertex of a cancelled pass goes back on the frontier as it was.
  assign members = {adopts, unfilled != '0 || !is_live_i} |
      (LastTurn > 0 && !token_i.first_turn ? retire_o.members : '0);
  assign touched_o = meets;
  assign writes_o = {adopts, is_growing_i && token_i.first_turn};
  assign written_o = '{
          root: token_i.root,
          growth: growth,
          masks: {masks, own_mask},
          distances: {distances, own_distance}
      };

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      mask_q <= own_mask;
      distance_q <= own_distance;
      locations_o <= token_i.locations;
      retire_o.valid <= token_i.valid && token_i.final_turn;
      retire_o.is_last <= token_i.is_last;
      retire_o.root <= token_i.root;
      retire_o.growth <= is_live_i ? growth : token_i.growth;
      retire_o.has_members <= members != '0;
      retire_o.members <= members;
    end
    if (clear_i) retire_o.valid <= 1'b0;
  end
endmodule
