"""How richness and overlap would grow, were the samples sequenced more deeply."""
