// This holds one entry of the backlog, and turns its bits into detection events, one in each cycle and lowest
// bit first. An event is a vertex for the core, or a witness or a herald for the reweighter.
module coset_scanner
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_pairs_pkg::*;
  import coset_stream_pkg::*;
#(
    parameter InputFile = "inputs.hex"
) (
    input logic clk_i,
    input logic rst_i,
    input logic load_i,
    input entry_t entry_i,
    output entry_t entry_o,  // With the bits that are left.
    output logic has_bits_o,
    input logic advance_i,
    output logic occupied_o,
    output logic is_event_o,
    output site_t site_o,
    output sighting_t sighting_o
);
  typedef struct packed {
    logic is_decoded;
    site_t site;
    sighting_t sighting;
  } input_row_t;

  input_row_t row;
  logic [5:0] first;

  coset_first_one #(
      .Width(64)
  ) u_first (
      .bits_i (entry_o.bits),
      .any_o  (has_bits_o),
      .index_o(first)
  );
  coset_rom #(
      .Width($bits(input_row_t)),
      .Depth(3 << (BeatBits + 6)),
      .AddressWidth(2 + BeatBits + 6),
      .File(InputFile)
  ) u_inputs (
      .clk_i,
      .read_i(advance_i),
      .address_i({entry_o.kind, entry_o.beat, first}),
      .data_o(row)
  );

  always_ff @(posedge clk_i) begin
    if (load_i) entry_o <= entry_i;
    else if (advance_i) entry_o.bits <= entry_o.bits & (entry_o.bits - 1'b1);
    if (advance_i) occupied_o <= has_bits_o;
    if (rst_i) begin
      entry_o.bits <= '0;
      occupied_o   <= '0;
    end
  end

  assign is_event_o = advance_i && occupied_o && row.is_decoded;
  assign site_o = row.site;
  assign sighting_o = '{valid: occupied_o && row.sighting.valid, witness: row.sighting.witness};
endmodule
