// This checks each round's packet, and holds the backlog: the beats that have a detection event or end a
// round, oldest first.
//
// A live machine cannot wait, so a round that finds the backlog nearly full is dropped whole. Room is kept
// for an experiment's last round, and the input stalls only if that is used up too.
module coset_framer
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_stream_pkg::*;
(
    input logic clk_i,
    input logic rst_i,
    input logic enable_i,
    input logic loading_i,
    input stamp_t now_i,
    input logic valid_i,
    output logic ready_o,
    input logic [63:0] data_i,
    input logic [7:0] keep_i,
    input logic last_i,
    output logic busy_o,
    output logic has_entry_o,
    output entry_t entry_o,
    input logic pop_i
);
  localparam int AdmitLevel = 2 ** BacklogBits - 2 * (MostBeats + 1);
  typedef logic [bits_for(MostBeats+1)-1:0] count_t;

  function automatic int bytes_of(kind_e kind);
    return ((kind == First ? FirstDetectors : kind == Middle ? MiddleDetectors : LastDetectors) + 7) / 8;
  endfunction

  entry_t entry, stored, latest_q;
  logic [BacklogBits-1:0] head_d, head_q, tail_q;
  logic [BacklogBits:0] used_q;
  count_t taken_q, final_beat;  // The header is beat 0.
  logic [7:0] final_keep;
  header_t header_q;
  kind_e kind_q;
  stream_flags_t flags_q;
  logic accepts, is_header, is_final, is_extra, in_sequence, is_open_q, admitted, admitted_q, push;
  logic bypasses_q;

  assign ready_o   = enable_i && !used_q[BacklogBits];
  assign accepts   = valid_i && ready_o;
  assign is_header = taken_q == '0;
  assign is_final  = taken_q == final_beat;
  assign is_extra  = taken_q > final_beat;

  always_comb begin
    {final_beat, final_keep} = {count_t'(1), 8'h00};
    for (int k = 0; k < 3; k++) begin
      if (kind_q == kind_e'(k)) begin
        final_beat = count_t'((bytes_of(kind_e'(k)) + 7) / 8);
        final_keep = 8'hFF >> (7 - (bytes_of(kind_e'(k)) + 7) % 8);
      end
    end
  end

  always_comb begin
    entry = '{
        header: is_header ? data_i : header_q,
        stamp: now_i,
        flags: flags_q,
        ends_round: last_i,
        kind: kind_q,
        beat: BeatBits'(taken_q - 1'b1),
        bits: '0
    };
    in_sequence = entry.header.round == '0;
    if (is_open_q) begin
      in_sequence = entry.header.round == header_q.round + 1'b1 &&
          entry.header.experiment == header_q.experiment;
    end
    admitted = admitted_q;
    if (is_header) begin
      admitted   = entry.header.is_last || int'(used_q) <= AdmitLevel;
      entry.kind = entry.header.is_last ? Last : is_open_q ? Middle : First;
      entry.flags.bad_packet |= !in_sequence || keep_i != '1 || last_i;
      entry.flags.backlog_overflow |= !admitted;
      entry.flags.half_loaded |= loading_i;
    end else begin
      entry.flags.bad_packet |= is_extra || last_i != is_final || keep_i != (is_final ? final_keep : '1);
      for (int b = 0; b < 8; b++) entry.bits[8*b+:8] = keep_i[b] && !is_extra ? data_i[8*b+:8] : '0;
    end
  end
  assign push   = accepts && admitted && (last_i || entry.bits != '0);
  assign head_d = head_q + BacklogBits'(pop_i);

  // The place after the last entry is free whenever a beat is accepted. The head is read a cycle early.
  coset_ram #(
      .Width($bits(entry_t)),
      .AddressWidth(BacklogBits)
  ) u_backlog (
      .clk_i,
      .write_i(accepts),
      .write_address_i(tail_q),
      .write_data_i(entry),
      .read_i(1'b1),
      .read_address_i(head_d),
      .read_data_o(stored)
  );

  always_ff @(posedge clk_i) begin
    if (accepts) begin
      header_q <= entry.header;
      kind_q <= entry.kind;
      admitted_q <= admitted;
    end
    latest_q   <= entry;
    bypasses_q <= accepts && tail_q == head_d;
    if (rst_i) begin
      head_q <= '0;
      tail_q <= '0;
      used_q <= '0;
      has_entry_o <= '0;
      taken_q <= '0;
      flags_q <= '0;
      is_open_q <= '0;
    end else begin
      head_q <= head_d;
      if (push) tail_q <= tail_q + 1'b1;
      if (push != pop_i) used_q <= pop_i ? used_q - 1'b1 : used_q + 1'b1;
      has_entry_o <= push || (pop_i ? used_q[BacklogBits:1] != '0 : has_entry_o);
      if (accepts) begin
        taken_q <= last_i ? '0 : !is_header && is_extra ? taken_q : taken_q + 1'b1;
        flags_q <= push ? '0 : entry.flags;
        if (last_i) is_open_q <= entry.kind != Last;
      end
    end
  end

  assign entry_o = bypasses_q ? latest_q : stored;
  assign busy_o  = is_open_q || !is_header || has_entry_o;
endmodule
