"""Stage 3: from cells to values, in the units that the model wants."""
