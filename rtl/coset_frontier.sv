// This holds each root's frontier, which is the set of its vertices that can still grow, and issues those
// vertices into S1.
//
// A vertex that leaves S6 writes one entry. The entry's members are the vertex itself, if it has more to
// grow, and all the neighbours that it adopted, so adoption never stalls. Entries are only ever appended. A
// root's vertices pass through the pipeline together, so its entries are always adjacent, and a walk reads
// them from the last back to the one that is marked first.
//
// A RAM read takes a cycle. To issue a vertex in every cycle, whatever leads to an entry also stores a
// summary of it. For a root's last entry that is the table of roots, and for any other it is the entry above.
module coset_frontier
  import coset_config_pkg::*;
  import coset_pkg::*;
(
    input logic clk_i,
    input logic clear_i,
    input logic advance_i,  // The vertex in S1 moves on.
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
  typedef logic [bits_for(NumSlots-1)-1:0] slot_index_t;
  // A summary holds what S1 needs of an entry in the cycle in which the entry itself is still being read.
  typedef struct packed {
    logic is_first;  // The entry is the first that its root wrote, and so the last of the walk.
    logic is_single;  // It has one member only.
    growth_t growth;  // The lowest member has grown this far. Any other is newly adopted.
    location_t lowest;
    slot_index_t second;  // The second member is in this slot.
    slot_set_t others;  // The third and later members are in these.
  } summary_t;
  typedef struct packed {
    summary_t before_it;  // This summarises the entry at the address below.
    location_t [NumSlots-1:0] locations;
  } entry_t;

  // Writing: the vertex that leaves S6 pushes an entry, if it has any members.
  pointer_t num_entries_q;
  logic is_full_q;
  logic has_pushed_q;  // An earlier vertex of this root's pass has pushed an entry.
  summary_t summary_q;  // This summarises the newest entry.
  logic pushed_q;  // That entry was pushed in the cycle before, at newest_q, and owner_q is its root.
  pointer_t newest_q;
  root_t owner_q;
  summary_t new_summary;
  accesses_t lowest_member;
  slot_set_t later_members, second_member;
  logic wants_push, push, several_members;
  logic unused_centre, unused_several, unused_any;

  assign wants_push = retire_i.valid && retire_i.has_members;
  assign overflow_o = wants_push && is_full_q;
  assign push = wants_push && !overflow_o;
  assign has_frontier_o = has_pushed_q || push;
  assign {new_summary.is_first, new_summary.is_single} = {!has_pushed_q, !several_members};
  assign {later_members, unused_centre} = retire_i.members & ~lowest_member;
  assign new_summary.others = later_members & ~second_member;
  assign new_summary.growth = retire_i.members[0] ? retire_i.growth : '0;

  coset_lowest #(
      .Width(NumAccesses)
  ) u_lowest (
      .bits_i(retire_i.members),
      .lowest_o(lowest_member),
      .several_o(several_members)
  );
  coset_first_word #(
      .Count(NumAccesses),
      .Width($bits(location_t))
  ) u_lowest_location (
      .bits_i (retire_i.members),
      .words_i(retire_locations_i),
      .word_o (new_summary.lowest)
  );
  coset_lowest #(
      .Width(NumSlots)
  ) u_second (
      .bits_i(later_members),
      .lowest_o(second_member),
      .several_o(unused_several)
  );
  coset_first_one #(
      .Width(NumSlots)
  ) u_second_index (
      .bits_i (later_members),
      .any_o  (unused_any),
      .index_o(new_summary.second)
  );

  always_ff @(posedge clk_i) begin
    if (push) summary_q <= new_summary;
    pushed_q <= push;
    owner_q  <= retire_i.root;
    newest_q <= num_entries_q;
    if (clear_i) begin
      num_entries_q <= '0;
      has_pushed_q <= '0;
      is_full_q <= '0;
    end else begin
      if (push) begin
        num_entries_q <= num_entries_q + 1'b1;
        is_full_q <= int'(num_entries_q) == NumFrontierEntries - 1;
      end
      if (retire_i.valid) has_pushed_q <= has_frontier_o && !retire_i.is_last;
    end
  end

  // Reading: a walk issues every member of every entry of one root. It has these states.
  //
  //   State        is_walking_q  ends_entry_q  wants_root_q  When S1 advances, it goes on to
  //   Idle         0             any           1             the picked root's last entry, if there is a root
  //   InEntry      1             0             0             the same entry's next member
  //   EndOfEntry   1             1             0             the entry at the address below
  //   EndOfRoot    1             1             1             the same as Idle, so walks follow with no gap
  //
  // Each flag is a register of its own, since there is no time to decode a state.
  logic is_walking_q, ends_entry_q, wants_root_q;
  logic is_first_q;  // This is the root's first entry, so its end is the end of the walk.
  logic opens_q;  // The vertex in S1 is the first of its cluster's pass.
  root_t walk_root_q;
  pointer_t walk_entry_q;
  location_t location_q;  // This is the vertex in S1, which has grown by growth_q.
  growth_t growth_q;
  slot_set_t slot_q;  // The entry's next member is in this slot, and those after it are in left_q.
  slot_set_t left_q;
  pointer_t last_entry, read_entry;
  summary_t last_summary, summary;
  entry_t entry;
  slot_set_t next_member;
  location_t next_location;
  logic any_left, reads, starts_walk, unused_left;

  // Every state but InEntry reads an entry.
  assign reads = !is_walking_q || ends_entry_q;
  assign starts_walk = !is_walking_q || is_first_q;
  assign read_entry = starts_walk ? last_entry : walk_entry_q - 1'b1;
  assign take_o = advance_i && wants_root_q;
  assign summary = starts_walk ? last_summary : entry.before_it;
  assign issue_o = '{
          valid: is_walking_q,
          is_seed: 1'b0,
          opens_pass: opens_q,
          is_last: wants_root_q,
          root: walk_root_q,
          growth: growth_q,
          location: location_q
      };

  coset_lutram #(
      .Width($bits(pointer_t) + $bits(summary_t))
  ) u_last_entries (
      .clk_i,
      .write_i(pushed_q),
      .write_address_i(owner_q),
      .write_data_i({newest_q, summary_q}),
      .read_address_i(picked_i),
      .read_data_o({last_entry, last_summary})
  );
  coset_ram #(
      .Width($bits(entry_t)),
      .AddressWidth($bits(pointer_t))
  ) u_entries (
      .clk_i,
      .write_i(push),
      .write_address_i(num_entries_q),
      .write_data_i({summary_q, retire_locations_i[NumSlots:1]}),
      .read_i(advance_i && reads),
      .read_address_i(read_entry),
      .read_data_o(entry)
  );
  coset_lowest #(
      .Width(NumSlots)
  ) u_next (
      .bits_i(left_q),
      .lowest_o(next_member),
      .several_o(unused_left)
  );
  coset_select #(
      .Count(NumSlots),
      .Width($bits(location_t))
  ) u_next_location (
      .chosen_i(slot_q),
      .words_i (entry.locations),
      .word_o  (next_location)
  );
  assign any_left = left_q != '0;

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      opens_q <= take_o && opens_pass_i;
      if (reads) begin
        walk_entry_q <= read_entry;
        wants_root_q <= (wants_root_q && picked_i == '0) || (summary.is_first && summary.is_single);
        is_first_q <= summary.is_first;
        ends_entry_q <= summary.is_single;
        growth_q <= summary.growth;
        location_q <= summary.lowest;
        slot_q <= slot_set_t'(1) << summary.second;
        left_q <= summary.others;
      end else begin
        ends_entry_q <= !any_left;
        growth_q <= growth_t'(0);
        location_q <= next_location;
        wants_root_q <= is_first_q && !any_left;
        slot_q <= next_member;
        left_q <= left_q & ~next_member;
      end
    end
    if (take_o) walk_root_q <= picked_i;
    if (clear_i) begin  // The state becomes Idle.
      is_walking_q <= 1'b0;
      wants_root_q <= 1'b1;
    end else if (take_o) begin
      is_walking_q <= picked_i != '0;
    end
  end

  a_idle_wants_a_root :
  assert property (@(posedge clk_i) disable iff (clear_i) !is_walking_q |-> wants_root_q);
  a_walk_ends_with_the_first_entry :
  assert property (
      @(posedge clk_i) disable iff (clear_i) is_walking_q |-> wants_root_q == (is_first_q && ends_entry_q));
  a_walk_reads_what_was_written :
  assert property (@(posedge clk_i) disable iff (clear_i) is_walking_q |-> walk_entry_q < num_entries_q);
  a_full_at_the_limit :
  assert property (
      @(posedge clk_i) disable iff (clear_i) is_full_q |-> int'(num_entries_q) == NumFrontierEntries);
endmodule
