"""What all analyses share: their shape, partials, strata, counting and tables."""
