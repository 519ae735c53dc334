"""What the two kinds of individuals, counts and plants, have in common."""
