// This holds the state of each root's cluster: the paper's map from RID to CID. It is looked up in S6 and
// merged in S7. All the roots of a cluster hold the same cluster_t, so one look-up tells all.
//
// The banks map a vertex to its root, and never hear of a merge. Here every root compares its own cluster
// with the two that are being joined, so a merge takes one cycle however large they are.
module coset_root_map
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic enable_i,
    input root_t seeded_i,  // 0 for none.
    input logic is_young_i,  // Of the seeded root.
    input logic is_probe_i,
    input root_t near_i,  // Of the vertex in S4.
    input logic hold_i,  // The next contact is of the same vertex.
    input contact_t contact_i,  // In S6.
    output contact_t contact_o,  // In S7.
    output mask_t flip_o,
    input root_set_t resolved_i,  // No longer ambiguous.
    output root_state_t [NumRoots:0] roots_o
);
  typedef struct packed {
    logic valid;
    root_t near_id;
    root_t far_id;
    logic far_moves;  // Which side's masks are shifted.
    mask_t shift;
    cluster_t cluster;
  } merge_t;

  localparam root_state_t Boundary = '{cluster: '{grounded: 1'b1, default: '0}, mask: '0};

  function automatic root_state_t merged(root_state_t state, merge_t merge);
    logic is_near = merge.valid && state.cluster.id == merge.near_id;
    logic is_far = merge.valid && state.cluster.id == merge.far_id && merge.far_id != '0;
    if (merge.far_moves ? is_far : is_near) state.mask ^= merge.shift;
    if (is_near || is_far) state.cluster = merge.cluster;
    return state;
  endfunction

  root_state_t [NumRoots:1] roots_q;
  root_state_t early_q, near_q, far_q, far_state;
  merge_t merge, missed_q;
  root_t not_near_q;  // Inverted, so that synthesis keeps it apart from S5's own copy.
  logic  held_q;

  assign roots_o   = {roots_q, Boundary};
  // A look-up takes a whole cycle, so the merge that it missed is applied in the next.
  assign far_state = merged(far_q, missed_q);

  always_comb begin
    automatic cluster_t near_end = near_q.cluster, far_end = far_state.cluster;
    automatic mask_t shift = near_q.mask ^ contact_o.touch.mask ^ far_state.mask;
    automatic logic is_same = near_end.id == far_end.id;
    automatic logic closes_loop = is_same || (near_end.grounded && far_end.grounded);
    automatic logic [4:0] size = 5'(near_end.size) + 5'(far_end.size);

    merge.valid = contact_o.valid;
    merge.near_id = near_end.id;
    merge.far_id = far_end.id;
    merge.far_moves = near_end.grounded;
    merge.shift = closes_loop ? '0 : shift;
    merge.cluster.id = near_end.id;
    merge.cluster.size = is_same ? near_end.size : size[4] ? '1 : size[3:0];
    merge.cluster.odd = near_end.odd ^ (far_end.odd && !is_same);
    merge.cluster.grounded = near_end.grounded || far_end.grounded;
    merge.cluster.ambiguous = near_end.ambiguous || far_end.ambiguous || (closes_loop && shift != '0);
    merge.cluster.ambiguous |= !SingleCosetSkip;
    merge.cluster.young = near_end.young || far_end.young;
    // The probe asks about every cluster that has retired, whatever it has grown into.
    if (is_probe_i) merge.cluster.young = near_end.young && (far_end.young || far_end.id == '0);
    // The clusters' own correction is the XOR of the roots' masks, and an odd number of them move.
    flip_o = enable_i && merge.valid && (merge.far_moves ? far_end.odd : near_end.odd) ? merge.shift : '0;
  end

  always_ff @(posedge clk_i) begin
    if (enable_i) begin
      contact_o <= contact_i;
      // The near end is known a cycle sooner, so it can be up to date as S7 starts.
      early_q <= roots_o[~not_near_q];
      missed_q <= merge;
      held_q <= hold_i;
      if (!hold_i) not_near_q <= ~near_i;
      near_q <= merged(held_q ? near_q : merged(early_q, missed_q), merge);
      far_q  <= roots_o[contact_i.touch.far_end];
    end
    if (clear_i) contact_o.valid <= 1'b0;
  end

  for (genvar r = 1; r <= NumRoots; r++) begin : gen_roots
    always_ff @(posedge clk_i) begin
      if (enable_i) roots_q[r] <= merged(roots_q[r], merge);
      if (seeded_i == root_t'(r)) begin
        roots_q[r].cluster.odd   <= 1'b1;
        roots_q[r].cluster.young <= is_young_i;
      end
      if (resolved_i[r]) roots_q[r].cluster.ambiguous <= 1'b0;
      if (clear_i) roots_q[r] <= '{cluster: '{id: root_t'(r), size: 4'd1, default: '0}, mask: '0};
    end
  end

  logic unused_resolved;
  assign unused_resolved = resolved_i[0];
endmodule
