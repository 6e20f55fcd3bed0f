"""What all methods share: the births table, groups, flags and seeds."""
