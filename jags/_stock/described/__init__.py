"""What a fitted JAGS file says of itself, whether or not it is a stock: its priors, its data, and its fit to them."""
