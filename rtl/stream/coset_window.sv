// This holds the graph of the rounds in the ring. Every layer's rows come from one table of structure. Their
// weights depend on the layer's place in the experiment, and on the reweighter's overlay.
//
// An edge into the future is an edge to the boundary until the last round has come. An edge that leaves the
// window is not there.
module coset_window
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_pairs_pkg::*;
  import coset_stream_pkg::*;
#(
    parameter GraphFile = "graph.hex",
    parameter EdgeWeightFile = "edge_weights.hex"
) (
    input logic clk_i,
    input layer_t newest_i,
    input round_count_t rounds_i,  // Of this experiment so far.
    input logic is_closed_i,
    input weight_write_t load_i,
    input logic read_i,
    input location_t location_i,
    output vertex_place_t place_o,
    output graph_row_t row_o,  // One read later. A length says only whether the edge may be there.
    input logic weigh_i,
    input overlay_t overlay_i,  // This and the next are one weighing after the row.
    output overlay_t overlay_o
);
  typedef logic signed [RingBits+2:0] offset_t;
  typedef logic [bits_for(2*EndLayers)-1:0] template_t;

  function automatic template_t template_of(offset_t age, round_count_t rounds, logic is_closed);
    offset_t round = offset_t'(rounds) - offset_t'(1) - age;
    if (is_closed && age >= 0 && age < offset_t'(EndLayers) && age < round) begin
      return template_t'(2 * EndLayers) - template_t'(age);
    end
    return round < offset_t'(EndLayers) ? template_t'(round) : template_t'(EndLayers);
  endfunction

  site_t site, site_q;
  layer_t age, age_q, layer_q, depth_q;
  logic [BankBits-1:0] bank_q;
  graph_row_t structure;
  weights_t [Reach:0] weights;

  assign site = site_of(location_i);
  assign age = newest_i - layer_of(location_i);
  assign place_o = {layer_of(location_i), site};

  // Its slots' banks and layers are relative to the vertex's own.
  coset_rom #(
      .Width($bits(graph_row_t)),
      .Depth(2 ** SiteBits),
      .AddressWidth(SiteBits),
      .File(GraphFile)
  ) u_structure (
      .clk_i,
      .read_i,
      .address_i(site),
      .data_o(structure)
  );
  // An edge takes its weight from the layer of its later end, so that its two ends always agree.
  for (genvar ahead = 0; ahead <= Reach; ahead++) begin : gen_copies
    // The layers that have a template of their own are worked out beforehand.
    layer_t [2*EndLayers:0] layers_q;
    logic   [2*EndLayers:0] is_held_q;
    template_t change, template_q;

    always_ff @(posedge clk_i) begin
      for (int t = 0; t <= 2 * EndLayers; t++) begin
        automatic offset_t own_age = offset_t'(t < EndLayers ? int'(rounds_i) - 1 - t : 2 * EndLayers - t);
        automatic offset_t reader_age = own_age + offset_t'(ahead);
        layers_q[t] <= newest_i - layer_t'(reader_age);
        is_held_q[t] <= reader_age >= 0 && reader_age < 2 ** RingBits && template_of(
            own_age, rounds_i, is_closed_i
        ) == template_t'(t);
      end
    end

    always_comb begin
      change = '0;
      for (int t = 0; t <= 2 * EndLayers; t++) begin
        change |= is_held_q[t] && layers_q[t] == layer_of(location_i) ? template_t'(t ^ EndLayers) : '0;
      end
    end

    always_ff @(posedge clk_i) if (read_i) template_q <= template_t'(EndLayers) ^ change;

    coset_weight_ram #(
        .Depth(NumEdgeRows),
        .File (EdgeWeightFile)
    ) u_weights (
        .clk_i,
        .write_i(load_i),
        .read_i(weigh_i),
        .row_i({template_q, site_q}),
        .weights_o(weights[ahead])
    );
  end

  always_ff @(posedge clk_i) begin
    if (read_i) begin
      age_q   <= age;
      layer_q <= layer_of(location_i);
      bank_q  <= location_i.bank;
      site_q  <= site;
    end
    depth_q <= rounds_i < round_count_t'(WindowLayers) ? layer_t'(rounds_i) : layer_t'(WindowLayers);
  end

  typedef logic [bits_for(Reach)-1:0] copy_t;
  copy_t [NumSlots-1:0] copies, copies_q;

  always_comb begin
    {row_o, copies} = {structure, {NumSlots{copy_t'(0)}}};
    for (int s = 0; s < NumSlots; s++) begin
      automatic location_t step = structure.slots[s].location;
      automatic logic is_future = 1'b0, is_gone = 1'b0;
      for (int layers = 1; layers <= Reach; layers++) begin
        if (layer_of(step) == layer_t'(layers))
          {copies[s], is_future} = {copy_t'(layers), int'(age_q) < layers};
        if (layer_of(step) == layer_t'(-layers)) is_gone = int'(age_q) + layers >= int'(depth_q);
      end
      row_o.slots[s].location.bank = bank_q + step.bank;
      row_o.slots[s].location.address = {layer_q + layer_of(step), RankBits'(step)};
      row_o.slots[s].link.to_boundary |= is_future;
      row_o.slots[s].link.length = is_gone || (is_future && is_closed_i) ? '0 : growth_t'(1);
    end
  end

  always_ff @(posedge clk_i) if (weigh_i) copies_q <= copies;

  always_comb begin
    overlay_o.slots = '1;
    for (int s = 0; s < NumSlots; s++) begin
      automatic edge_weight_t weight = weights[copies_q[s]][s];
      overlay_o.absent[s]  = overlay_i.absent[s] || weight == '0;
      overlay_o.weights[s] = overlay_i.slots[s] ? overlay_i.weights[s] : weight;
    end
  end
endmodule
