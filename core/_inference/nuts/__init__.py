"""The No-U-Turn sampler, for models written in NumPyro. JAX is imported only when one is fitted."""
