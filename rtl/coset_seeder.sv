// This is S1 for input beats. It looks a detector up, and gives it the next root if it needs decoding. It
// holds the number of roots so far, and the parity of the events in each part of the graph that has no
// boundary.
module coset_seeder
  import coset_config_pkg::*;
  import coset_pkg::*;
#(
    parameter DetectorFile = "detectors.hex"
) (
    input logic clk_i,
    input logic clear_i,
    input logic advance_i,
    input logic beat_i,  // A detector is taken if the stage advances.
    input logic [31:0] detector_i,
    output logic is_known_o,  // S1 holds a detector that is in range.
    output logic occupied_o,
    output logic arriving_o,  // The beat in S1 could yet change what the ensemble has to do.
    output issue_t issue_o,
    output mask_t flip_o,
    output logic out_of_range_o,
    output logic overflow_o,
    output logic odd_check_o
);
  localparam int DetectorBits = bits_for(NumDetectors - 1);

  detector_row_t row;
  logic in_range_q, is_event;
  logic [NumChecks:0] parity_q;  // Bit 0 takes the detectors that are in no closed component.
  root_t num_roots_q;

  coset_rom #(
      .Width($bits(detector_row_t)),
      .Depth(2 ** DetectorBits),
      .AddressWidth(DetectorBits),
      .File(DetectorFile)
  ) u_detectors (
      .clk_i,
      .read_i(advance_i),
      .address_i(detector_i[DetectorBits-1:0]),
      .data_o(row)
  );

  assign is_known_o = occupied_o && in_range_q;
  assign is_event = is_known_o && row.is_decoded;
  assign arriving_o = is_event || (occupied_o && num_roots_q != '0);
  assign issue_o = seed_of(is_event && num_roots_q != root_t'(NumRoots), num_roots_q + 1'b1, row.location);
  assign flip_o = advance_i && is_known_o ? row.flips : '0;
  assign out_of_range_o = advance_i && occupied_o && !in_range_q;
  assign overflow_o = advance_i && is_event && !issue_o.valid;
  assign odd_check_o = (parity_q >> 1) != '0;

  always_ff @(posedge clk_i) begin
    if (advance_i) begin
      occupied_o <= beat_i;
      in_range_q <= $signed({1'b0, detector_i}) < 33'(NumDetectors);
      if (is_known_o) parity_q <= parity_q ^ ((NumChecks + 1)'(1) << row.check);
      if (issue_o.valid) num_roots_q <= issue_o.root;
    end
    if (clear_i) begin
      occupied_o <= 1'b0;
      parity_q <= '0;
      num_roots_q <= '0;
    end
  end
endmodule
