// This RAM holds a ring of layers. A word counts as set if it is not 0, and was written in its layer's
// present lap of the ring.
//
// Starting a layer scrubs one of its words in the next cycle, so that by the time a lap's number comes round
// again, all that it wrote is gone. No read or write may fall in that cycle.
module coset_layer_ram
  import coset_config_pkg::*;
  import coset_pairs_pkg::*;
#(
    parameter int Width = 1,
    parameter int SiteWidth = 4,
    localparam int PlaceWidth = RingBits + SiteWidth
) (
    input logic clk_i,
    input layer_count_t head_i,  // The last layer started.
    input logic next_layer_i,
    input logic write_i,
    input logic [PlaceWidth-1:0] write_place_i,
    input logic [Width-1:0] write_data_i,
    input logic read_i,
    input logic [PlaceWidth-1:0] read_place_i,
    output logic is_set_o,
    output logic [Width-1:0] read_data_o
);
  typedef logic [LapBits-1:0] lap_t;
  typedef logic [PlaceWidth-1:0] place_t;

  function automatic place_t scrubbed_by(layer_count_t layer);
    return place_t'(layer) << SiteWidth | place_t'(SiteWidth'(layer >> RingBits));
  endfunction

  lap_t stored_lap, read_lap_q, lap_before_q;
  logic scrubs_q;

  // The layers above the head's place in the ring are from the lap before.
  function automatic lap_t lap_of(place_t place, layer_count_t head, lap_t lap_before);
    logic is_above = RingBits > 0 && place > (place_t'(head) << SiteWidth | place_t'({SiteWidth{1'b1}}));
    return is_above ? lap_before : lap_t'(head >> RingBits);
  endfunction

  coset_ram #(
      .Width(LapBits + Width),
      .AddressWidth(PlaceWidth)
  ) u_words (
      .clk_i,
      .write_i(write_i || scrubs_q),
      .write_address_i(scrubs_q ? scrubbed_by(head_i) : write_place_i),
      .write_data_i({lap_of(write_place_i, head_i, lap_before_q), scrubs_q ? '0 : write_data_i}),
      .read_i,
      .read_address_i(read_place_i),
      .read_data_o({stored_lap, read_data_o})
  );

  always_ff @(posedge clk_i) begin
    scrubs_q   <= next_layer_i;
    read_lap_q <= read_i ? lap_of(read_place_i, head_i, lap_before_q) : read_lap_q;
  end
  always_ff @(posedge clk_i) lap_before_q <= lap_t'(head_i >> RingBits) - 1'b1;
  assign is_set_o = stored_lap == read_lap_q && read_data_o != '0;
endmodule
