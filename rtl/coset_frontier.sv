// Each root's frontier, and S1 for the vertices on it.
//
// A retiring vertex writes one entry, which names itself if it has more to grow and all the neighbours
// it adopted, so adoption never stalls. A root's vertices pass through the pipeline together, which
// makes its entries adjacent: they are read back from the last to the one marked first.
module coset_frontier
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic advance_i,  // Of S1.
    input root_t picked_i,
    input logic opens_pass_i,
    output logic take_o,
    output issue_t issue_o,
    input retire_t retire_i,
    input locations_t retire_locations_i,
    output logic has_frontier_o,
    output logic overflow_o
);
  typedef logic [bits_for(NumFrontierEntries)-1:0] pointer_t;
  typedef struct packed {
    logic is_first;
    logic is_single;
    accesses_t members;
    locations_t locations;
  } entry_t;

  function automatic logic at_most_one(accesses_t members);
    logic one = 1'b0, two = 1'b0;
    for (int i = 0; i < NumAccesses; i++) {two, one} = {two || (one && members[i]), one || members[i]};
    return !two;
  endfunction

  pointer_t num_entries_q, last_entry, walk_entry_q, read_entry;
  entry_t entry, new_entry;
  accesses_t issued_q, remaining, next_member;
  location_t location;
  root_t walk_root_q;
  logic has_pushed_q, wants_push, push, opens_q, is_fresh_q, one_left_q, ends_entry, is_walking;

  assign wants_push = retire_i.valid && retire_i.members != '0;
  assign overflow_o = wants_push && num_entries_q == pointer_t'(NumFrontierEntries);
  assign push = wants_push && !overflow_o;
  assign has_frontier_o = has_pushed_q || push;
  assign new_entry = '{
          is_first: !has_pushed_q,
          is_single: at_most_one(retire_i.members),
          members: retire_i.members,
          locations: retire_locations_i
      };

  coset_lutram #(
      .Width($bits(pointer_t))
  ) u_last_entries (
      .clk_i,
      .write_i(push),
      .write_address_i(retire_i.root),
      .write_data_i(num_entries_q),
      .read_address_i(picked_i),
      .read_data_o(last_entry)
  );
  coset_ram #(
      .Width($bits(entry_t)),
      .AddressWidth($bits(pointer_t))
  ) u_entries (
      .clk_i,
      .write_i(push),
      .write_address_i(num_entries_q),
      .write_data_i(new_entry),
      .read_i(advance_i && (!is_walking || ends_entry)),
      .read_address_i(read_entry),
      .read_data_o(entry)
  );

  always_comb begin
    automatic logic seen = 1'b0;
    remaining = entry.members & ~issued_q;
    location  = '0;
    for (int i = 0; i < NumAccesses; i++) begin
      next_member[i] = remaining[i] && !seen;
      location |= next_member[i] ? entry.locations[i] : '0;
      seen |= remaining[i];
    end
  end

  // The queue waits on this, so it is worked out a cycle ahead or stored, not counted after the RAM.
  assign ends_entry = is_fresh_q ? entry.is_single : one_left_q;
  assign issue_o = '{
          valid: is_walking,
          is_seed: 1'b0,
          opens_pass: opens_q,
          is_last: ends_entry && entry.is_first,
          root: walk_root_q,
          location: location
      };
  assign take_o = advance_i && (!is_walking || issue_o.is_last);
  // The address matters only at the end of an entry, so it need not wait for `ends_entry`.
  assign read_entry = !is_walking || entry.is_first ? last_entry : walk_entry_q - 1'b1;

  always_ff @(posedge clk_i) begin
    if (push) num_entries_q <= num_entries_q + 1'b1;
    if (retire_i.valid) has_pushed_q <= has_frontier_o && !retire_i.is_last;
    if (advance_i) begin
      is_fresh_q <= !is_walking || ends_entry;
      one_left_q <= at_most_one(remaining & ~next_member);
      issued_q <= !is_walking || ends_entry ? '0 : issued_q | next_member;
      opens_q <= take_o && opens_pass_i;
      if (!is_walking || ends_entry) walk_entry_q <= read_entry;
      if (take_o) {is_walking, walk_root_q} <= {picked_i != '0, picked_i};
    end
    if (clear_i) {num_entries_q, has_pushed_q, is_walking} <= '0;
  end
endmodule
