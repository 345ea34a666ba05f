"""Stage 2: finding the headings, and the way that the table is laid out."""
