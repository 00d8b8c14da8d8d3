// These are the types of the stream decoder. docs/streaming.md has the packets and the register map.
package coset_stream_pkg;
  import coset_config_pkg::*;
  import coset_pkg::*;
  import coset_pairs_pkg::*;

  localparam int MostBeats = (MiddleDetectors + 63) / 64;  // Of a round, its header aside.
  localparam int BeatBits = bits_for(MostBeats - 1);
  localparam int RankBits = AddressBits - RingBits;
  localparam int MostInBatch = 4;  // Rounds that may enter between two runs.
  localparam int WindowLayers = 2 ** RingBits - LayersAhead;
  localparam int EndLayers = 3;  // At each end of an experiment, with weights of their own.
  localparam int NumEdgeRows = (2 * EndLayers + 1) << SiteBits;
  localparam int OutputBits = 64 + ResultBits;

  typedef logic [RingBits-1:0] layer_t;  // A place in the ring, or an age in rounds.
  typedef logic [RingBits:0] round_count_t;  // Saturates.
  typedef logic [23:0] stamp_t;
  typedef enum logic [1:0] {
    First,
    Middle,
    Last
  } kind_e;
  typedef enum logic [3:0] {
    Sweep,
    Wait,
    Scan,
    Decide,
    Cluster,
    Explore,
    Retire,
    Tidy,
    Report,
    Gap,
    Probe
  } phase_e;

  typedef struct packed {
    logic [31:0] experiment;
    logic is_last;
    logic [30:0] round;
  } header_t;
  typedef struct packed {
    logic half_loaded;
    logic backlog_overflow;
    logic window_overflow;
    logic bad_packet;
    logic frontier_overflow;
    logic contact_overflow;
    logic root_overflow;
  } stream_flags_t;

  // A beat in the backlog. Those with no detection event are left out, unless they end a round.
  typedef struct packed {
    header_t header;
    stamp_t stamp;
    stream_flags_t flags;  // Raised since the entry before.
    logic ends_round;
    kind_e kind;
    logic [BeatBits-1:0] beat;
    logic [63:0] bits;
  } entry_t;

  // A vertex within its layer. Its colour is the bank that it has in layer 0 of the ring.
  typedef struct packed {
    logic [BankBits-1:0] colour;
    logic [RankBits-1:0] rank;
  } site_t;

  function automatic layer_t layer_of(location_t location);
    return layer_t'(location >> RankBits);
  endfunction

  function automatic logic [BankBits-1:0] bank_shift(layer_t layer);
    return BankBits'(BankStride * layer);
  endfunction

  function automatic location_t location_of(site_t site, layer_t layer);
    return '{bank: site.colour + bank_shift(layer), address: {layer, site.rank}};
  endfunction

  function automatic site_t site_of(location_t location);
    return '{colour: location.bank - bank_shift(layer_of(location)), rank: RankBits'(location)};
  endfunction
endpackage
