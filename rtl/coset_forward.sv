// Forwarding: replaces the cells that a vertex has read with those that S6 is about to write.
module coset_forward
  import coset_pkg::*;
(
    input cells_t cells_i,
    input overlap_t overlap_i,
    input accesses_t writes_i,
    input cells_t written_i,
    output cells_t cells_o
);
  always_comb begin
    for (int r = 0; r < NumAccesses; r++) begin
      automatic accesses_t hits = overlap_i[r] & writes_i;
      cells_o[r] = hits == '0 ? cells_i[r] : '0;
      for (int w = 0; w < NumAccesses; w++) cells_o[r] |= hits[w] ? written_i[w] : '0;
    end
  end
endmodule
