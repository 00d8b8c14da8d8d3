// These are the types of reweighting. A stream keeps a ring of 2 ** RingBits layers, and a whole shot is one
// layer.
package coset_pairs_pkg;
  import coset_config_pkg::*;
  import coset_pkg::*;

  localparam bit HasHeralds = ImageVersion == 3;
  localparam int SiteBits = $bits(location_t) - RingBits;  // They place a vertex within its layer.
  localparam int WitnessBits = bits_for(NumWitnesses - 1);
  localparam int LapBits = SiteBits > WitnessBits ? SiteBits : WitnessBits;

  typedef logic [LapBits+RingBits-1:0] layer_count_t;
  typedef logic [WitnessBits-1:0] witness_t;
  // {layer, site}. In the tables, the layer is relative to the newest.
  typedef logic [RingBits+WitnessBits-1:0] witness_place_t;
  typedef logic [RingBits+SiteBits-1:0] vertex_place_t;
  typedef logic [bits_for(NumPairRows-1)-1:0] pair_row_t;
  typedef logic [bits_for(MostRowsOfPair)-1:0] row_count_t;

  typedef struct packed {
    row_count_t rows;  // 0 if the link is unused.
    pair_row_t first_row;
  } pair_t;
  typedef struct packed {
    witness_place_t far_end;
    pair_t pair;
  } pair_link_t;

  // With heralds, `witness` has a pair_t above the witness's number. Only a herald's has any rows.
  localparam int SightedBits = WitnessBits + (HasHeralds ? $bits(pair_t) : 0);
  typedef struct packed {
    logic valid;
    logic [SightedBits-1:0] witness;
  } sighting_t;

  // Weights are loaded four slots at a time.
  localparam int WordsPerRow = (NumSlots + 3) / 4;
  typedef struct packed {
    logic [WordsPerRow-1:0] words;
    logic [21:0] row;
    edge_weight_t [3:0] weights;
  } weight_write_t;
endpackage
