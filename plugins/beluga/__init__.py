"""St. Lawrence beluga: the population process of Tinker et al. 2024. With no fit, it is not registered as a plugin."""
