"""The modules that come with JAGS. Both the engine and the import of R scripts need to know them."""

ALWAYS_LOADED_JAGS_MODULES = ("basemod", "bugs")
STANDARD_JAGS_MODULES = (*ALWAYS_LOADED_JAGS_MODULES, "dic", "glm", "lecuyer", "mix", "msm")
