// This builds one candidate: a priority forest over a cluster's roots (the paper's Algorithm 2), and then
// reverse-order elimination (its Algorithm 3). It holds its own copy of the compressed graph, and the order
// in which it reached the roots. A cluster is connected, so the search never runs dry before it has reached
// them all.
//
// The root that draws the lowest byte starts a breadth-first search. An edge's priority is one bit, so a
// root's list is read once for the edges that draw a 0, and again if any drew a 1.
module coset_forest_engine
  import coset_pkg::*;
#(
    parameter logic [15:0] FirstState = 16'h1
) (
    input logic clk_i,
    input logic rst_i,
    input root_t seeded_i,  // A new root, which counts as visited until it is loaded. 0 for none.
    input link_write_t link_i,
    input load_t load_i,
    output logic idle_o,
    output candidate_t candidate_o
);
  typedef enum logic [2:0] {
    Idle,
    Load,
    Start,
    Pop,
    Fetch,
    Scan,
    Eliminate
  } state_e;
  typedef struct packed {
    root_t   root;
    root_t   parent;
    weight_t weight;
    mask_t   mask;
  } discovery_t;

  function automatic logic [15:0] xorshift(logic [15:0] x);
    x ^= x << 7;
    x ^= x >> 9;
    return x ^ (x << 8);
  endfunction

  state_e state_q, after_visited, after_fresh;
  logic [15:0] random_q, random;
  logic [7:0] lowest_q;
  root_t parent_q, child_q, head_q, tail_q, last_q;  // The last three are places in the order.
  half_t first_half, half;
  link_t link;
  discovery_t found, discovery, leaf_q;
  logic side_q, first_reading_q, deferred_q, has_leaf_q;
  logic visited, is_fresh, defers, adopts, leaf_odd, parent_odd, keeps;

  assign random = xorshift(random_q);
  assign idle_o = state_q == Idle;
  assign half = state_q == Scan ? link.next[side_q] : first_half;
  assign is_fresh = state_q == Scan && !visited;
  assign adopts = is_fresh && !defers;
  assign defers = first_reading_q && random[0];
  assign after_visited = half.hop.valid ? Scan : deferred_q ? Fetch : Pop;
  assign
      after_fresh = defers ? (half.hop.valid ? Scan : Fetch) : tail_q == last_q ? Eliminate : after_visited;
  assign found = '{root: child_q, parent: parent_q, weight: link.weight, mask: link.mask};
  assign keeps = has_leaf_q && leaf_odd;

  // The hops address the next read, so they have a RAM to themselves, which keeps that loop short.
  coset_ram #(
      .Width(2 * $bits(hop_t)),
      .AddressWidth($bits(contact_id_t))
  ) u_hops (
      .clk_i,
      .write_i(link_i.valid),
      .write_address_i(link_i.contact),
      .write_data_i({link_i.link.next[1].hop, link_i.link.next[0].hop}),
      .read_i(1'b1),
      .read_address_i(half.hop.contact),
      .read_data_o({link.next[1].hop, link.next[0].hop})
  );
  coset_ram #(
      .Width($bits(link_t) - 2 * $bits(hop_t)),
      .AddressWidth($bits(contact_id_t))
  ) u_links (
      .clk_i,
      .write_i(link_i.valid),
      .write_address_i(link_i.contact),
      .write_data_i({
        link_i.link.next[1].far_end, link_i.link.next[0].far_end, link_i.link.weight, link_i.link.mask
      }),
      .read_i(1'b1),
      .read_address_i(half.hop.contact),
      .read_data_o({link.next[1].far_end, link.next[0].far_end, link.weight, link.mask})
  );
  coset_lutram #(
      .Width($bits(half_t))
  ) u_first_halves (
      .clk_i,
      .write_i(load_i.valid),
      .write_address_i(load_i.root),
      .write_data_i(load_i.first_half),
      .read_address_i(parent_q),
      .read_data_o(first_half)
  );
  coset_lutram #(
      .Width(1)
  ) u_visited (
      .clk_i,
      .write_i(adopts || state_q == Start || load_i.valid || seeded_i != '0),
      .write_address_i(state_q == Scan ? child_q :
                       state_q == Start ? parent_q : load_i.valid ? load_i.root : seeded_i),
      .write_data_i(!load_i.valid),
      .read_address_i(child_q),
      .read_data_o(visited)
  );
  coset_lutram #(
      .Width($bits(discovery_t))
  ) u_order (
      .clk_i,
      .write_i(adopts),
      .write_address_i(tail_q),
      .write_data_i(found),
      .read_address_i(state_q == Eliminate ? last_q : head_q),
      .read_data_o(discovery)
  );
  // Two copies of the parities, because elimination reads a leaf's and its parent's together.
  for (genvar copy = 0; copy < 2; copy++) begin : gen_parities
    logic odd;
    coset_lutram #(
        .Width(1)
    ) u_odd (
        .clk_i,
        .write_i(load_i.valid || keeps),
        .write_address_i(load_i.valid ? load_i.root : leaf_q.parent),
        .write_data_i(load_i.valid ? load_i.odd : !parent_odd),
        .read_address_i(copy == 0 ? leaf_q.root : leaf_q.parent),
        .read_data_o(odd)
    );
  end
  assign leaf_odd   = gen_parities[0].odd;
  assign parent_odd = gen_parities[1].odd;

  always_ff @(posedge clk_i) begin
    side_q <= half.hop.side;
    child_q <= half.far_end;
    leaf_q <= discovery;
    has_leaf_q <= state_q == Eliminate && last_q != '0;
    if (load_i.valid || is_fresh) random_q <= random;
    if (keeps)
      candidate_o <= '{
          weight: candidate_o.weight + total_t'(leaf_q.weight),
          mask: candidate_o.mask ^ leaf_q.mask
      };

    unique case (state_q)
      Idle, Load:
      if (load_i.valid) begin
        state_q <= load_i.is_last ? Start : Load;
        last_q  <= idle_o ? '0 : last_q + 1'b1;
        if (idle_o || random[7:0] < lowest_q) begin
          parent_q <= load_i.root;
          lowest_q <= random[7:0];
        end
      end
      Start: begin
        state_q <= Fetch;
        head_q <= root_t'(1);
        tail_q <= root_t'(1);
        first_reading_q <= 1'b1;
        candidate_o <= '0;
      end
      Pop: begin
        state_q <= Fetch;
        parent_q <= discovery.root;
        head_q <= head_q + 1'b1;
        first_reading_q <= 1'b1;
      end
      Fetch: begin
        state_q <= Scan;
        deferred_q <= 1'b0;
      end
      Scan: begin
        if (adopts) tail_q <= tail_q + 1'b1;
        if (is_fresh && !adopts) deferred_q <= 1'b1;
        state_q <= visited ? after_visited : after_fresh;
        if (!half.hop.valid) first_reading_q <= 1'b0;
      end
      default: begin
        if (last_q == '0) state_q <= Idle;
        last_q   <= last_q - 1'b1;
        random_q <= FirstState;
      end
    endcase

    if (rst_i) begin
      state_q  <= Idle;
      random_q <= FirstState;
    end
  end

  a_cluster_is_connected :
  assert property (@(posedge clk_i) disable iff (rst_i) state_q == Pop |-> head_q != tail_q);
endmodule
