"""Input tables: how they are declared, and the one reader that checks them."""
