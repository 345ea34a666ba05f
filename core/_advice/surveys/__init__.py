"""What the surveys say for themselves, whatever the model makes of them."""
