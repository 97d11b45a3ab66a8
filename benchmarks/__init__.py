"""Speed beside the peers, and the papers' simulation studies."""
