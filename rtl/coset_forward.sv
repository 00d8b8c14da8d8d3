// This replaces the cells that a vertex has read with those that the vertex just ahead is about to write. It
// holds no state.
//
// Which cells that vertex adopts is known late. They were free, so their growth is 0 either way.
module coset_forward
  import coset_pkg::*;
(
    input cells_t cells_i,
    input overlap_t overlap_i,
    input accesses_t writes_i,
    input written_t written_i,
    output cells_t cells_o
);
  logic unused_distances;
  assign unused_distances = ^written_i.distances;

  for (genvar r = 0; r < NumAccesses; r++) begin : gen_readers
    accesses_t hits;
    mask_t mask;

    assign hits = overlap_i[r] & writes_i;
    coset_select #(
        .Count(NumAccesses),
        .Width(MaskBits)
    ) u_mask (
        .chosen_i(overlap_i[r]),
        .words_i (written_i.masks),
        .word_o  (mask)
    );
    assign cells_o[r] = '{
            is_taken: hits != '0 || cells_i[r].is_taken,
            root: hits != '0 ? written_i.root : cells_i[r].root,
            mask: hits != '0 ? mask : cells_i[r].mask,
            growth: hits[0] ? written_i.growth : cells_i[r].growth
        };
  end
endmodule
