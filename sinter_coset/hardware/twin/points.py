"""Functional coverage: what a shot made the design do. The twin sets a bit of `points` for each."""

CORE: dict[int, str] = {}
WHOLE_SHOT: dict[int, str] = {}
REWEIGHTING: dict[int, str] = {}
STREAM: dict[int, str] = {}
HERALDS: dict[int, str] = {}
DOUBT: dict[int, str] = {}


def _point(group: dict[int, str], name: str) -> int:
    bit = 1 << len(CORE | WHOLE_SHOT | REWEIGHTING | STREAM | HERALDS | DOUBT)
    group[bit] = name
    return bit


FORWARDED_TO_S5 = _point(CORE, "a write is forwarded to S5")
FORWARDED_TO_S4 = _point(CORE, "a write is forwarded to S4")
BANK_BYPASSED = _point(CORE, "a cell is read as it is written")
BANK_CONFLICT = _point(CORE, "a bank conflict stalls S2")
CONTACT_HOLD = _point(CORE, "a second contact stalls S5")
TWIN_CONTACT = _point(CORE, "a vertex finds one contact twice")
CANCELLED_PASS = _point(CORE, "a pass is cancelled")
LONG_ENTRY = _point(CORE, "a frontier entry has three members")
LONG_WALK = _point(CORE, "a root's frontier has several entries")
LARGER_CLUSTER_WAITS = _point(CORE, "a larger cluster waits in the queue")
MERGE_FORWARDED = _point(CORE, "a merge is forwarded to the next")
SIZE_SATURATES = _point(CORE, "a growing cluster's size saturates")
REPEATED_LINK = _point(CORE, "a repeated link is dropped")
EXPLORED = _point(CORE, "a cluster is explored")
EXPLORED_SEVERAL = _point(CORE, "several clusters are explored")
EQUAL_DRAWS = _point(CORE, "two roots draw the lowest priority")
VOTE_OVERTURNS = _point(CORE, "the vote overturns the cluster's answer")
VOTE_BY_WEIGHT = _point(CORE, "the heaviest candidate loses the vote")
VOTE_BY_COUNT = _point(CORE, "the lightest candidates disagree")
ROOTS_FULL = _point(CORE, "the root table overflows")
CONTACTS_FULL = _point(CORE, "the contact table overflows")
FRONTIER_FULL = _point(CORE, "the frontier table overflows")

EMPTY_SHOT = _point(WHOLE_SHOT, "a shot is empty")
NULL_BEAT = _point(WHOLE_SHOT, "a null beat comes among detectors")
OUT_OF_RANGE = _point(WHOLE_SHOT, "a detector is out of range")
REPEATED_DETECTOR = _point(WHOLE_SHOT, "a detector comes twice")
IMPOSSIBLE = _point(WHOLE_SHOT, "a syndrome is impossible")

PAIR = _point(REWEIGHTING, "a pair shortens edges")
SEVERAL_PAIRS = _point(REWEIGHTING, "a witness completes several pairs")
PAIR_STALL = _point(REWEIGHTING, "a pair stalls the input")
OVERWRITTEN = _point(REWEIGHTING, "two pairs shorten one edge")

RETIRED = _point(STREAM, "a cluster retires")
HELD_BACK = _point(STREAM, "an old event is held by a young one")
YOUNG_AMBIGUOUS = _point(STREAM, "a young cluster is left unexplored")
BATCHED = _point(STREAM, "several rounds enter between runs")
STARVED = _point(STREAM, "a cluster waits behind one that cannot grow")
WINDOW_FULL = _point(STREAM, "an event outlives the window")
ROUND_DROPPED = _point(STREAM, "the backlog overflows")
INPUT_STALLED = _point(STREAM, "a full backlog stalls the input")
FRAME_SKIPPED = _point(STREAM, "a frame is skipped under back-pressure")
ANSWER_WAITS = _point(STREAM, "an answer waits for the port")
SHORT_EXPERIMENT = _point(STREAM, "an experiment has no middle rounds")
SHORT_PACKET = _point(STREAM, "a beat is lost")
LONG_PACKET = _point(STREAM, "a beat is extra")
BAD_KEEP = _point(STREAM, "a beat has the wrong bytes")
BAD_HEADER = _point(STREAM, "a round is out of sequence")
HALF_LOADED = _point(STREAM, "an experiment starts while weights load")

HERALD = _point(HERALDS, "a herald shortens edges")
LIGHTER_KEPT = _point(HERALDS, "a later write leaves a lighter weight alone")
WEIGHT_FORWARDED = _point(HERALDS, "two rows in a row write one edge")

PROBE_CLEARS = _point(DOUBT, "the probe finds no second coset")
PROBE_FINDS = _point(DOUBT, "the probe finds a second coset")
PROBE_OVERFLOWS = _point(DOUBT, "the probe fills the frontier table")
