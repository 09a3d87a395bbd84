"""`crossbook bench`: seeded flow, the measurements made with it, and the peers beside them."""
