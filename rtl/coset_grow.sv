// S5: the vertex grows along all its edges at once. An edge that fills adopts a free vertex, or makes a
// contact with another root or the boundary. The registered outputs belong to S6.
module coset_grow
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic advance_i,
    input token_t token_i,
    input logic is_live_i,
    input cell_t centre_i,  // Needs no forwarding: only the vertex's last pass can have written it.
    input cells_t cells_i,
    output logic repeated_o,  // The detector has fired before in this shot.
    output logic [NumSlots-1:0] touched_o,
    output touch_t [NumSlots-1:0] touches_o,
    output accesses_t writes_o,
    output locations_t locations_o,
    output cells_t written_o,
    output retire_t retire_o
);
  cell_t centre, centre_q;
  cells_t written;
  growth_t step, growth;
  logic [NumSlots-1:0] unfilled, adopts, meets;
  logic is_growing, unused_opens;

  assign unused_opens = token_i.opens_pass;
  assign is_growing = token_i.valid && is_live_i;
  assign step = token_i.is_seed ? growth_t'(SeedGrowth) : growth_t'(1);
  assign repeated_o = advance_i && token_i.valid && token_i.is_seed && token_i.first_turn &&
      cells_i[0].root != '0;

  always_comb begin
    centre = LastTurn > 0 && !token_i.first_turn ? centre_q : token_i.is_seed ? '0 : centre_i;
    centre.root = token_i.root;
    growth = centre.growth + step;
    written[0] = centre;
    written[0].growth = growth;
  end

  for (genvar s = 0; s < NumSlots; s++) begin : gen_slots
    edge_t link;
    cell_t far_end;
    growth_t room, room_after;
    logic [8:0] distance;
    logic is_open, fills;

    assign link = token_i.edges[s];
    assign far_end = link.to_boundary ? '0 : cells_i[s+1];
    // The centre's share is taken off first, so that only a comparison follows the forwarding.
    assign room = link.length > centre.growth ? link.length - centre.growth : '0;
    assign room_after = link.length > growth ? link.length - growth : '0;
    assign distance = 9'(centre.distance) + 9'(link.weight);
    assign is_open = is_growing && far_end.root != token_i.root && far_end.growth < room;
    assign fills = far_end.growth >= room_after;
    assign unfilled[s] = is_open && !fills;
    assign meets[s] = is_open && fills && (link.to_boundary || far_end.root != '0);
    assign adopts[s] = is_open && fills && !link.to_boundary && far_end.root == '0;
    assign written[s+1] = '{
            root: token_i.root,
            distance: distance[8] ? '1 : distance[7:0],
            mask: centre.mask ^ link.mask,
            growth: '0
        };
    assign touches_o[s] = '{
            far_end: far_end.root,
            weight: weight_t'(distance) + weight_t'(far_end.distance),
            mask: centre.mask ^ link.mask ^ far_end.mask
        };
  end
  assign touched_o = meets;

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      centre_q <= centre;
      writes_o <= {adopts, is_growing && token_i.first_turn};
      locations_o <= token_i.locations;
      written_o <= written;
      retire_o.valid <= token_i.valid && token_i.final_turn;
      retire_o.is_last <= token_i.is_last;
      retire_o.root <= token_i.root;
      // A vertex of a cancelled pass goes back on the frontier as it was.
      retire_o.members <= {adopts, unfilled != '0 || !is_live_i} |
          (token_i.first_turn ? '0 : retire_o.members);
    end
    if (clear_i) {writes_o, retire_o.valid} <= '0;
  end
endmodule
