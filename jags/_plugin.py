"""What the engine offers the host."""

from marmam.core import Check, Context, MarmamError, Source, hookimpl
from marmam.jags._engines import CHOOSE_ENGINE, chosen_engine
from marmam.jags._sample import sample
from marmam.jags._settings import JagsSettings

# Its posterior is a gamma with shape 1 + 49 and rate 1 + 4, and so with mean 10. JAGS must read decimals rightly too.
_MODEL = b"model { rate ~ dgamma(1, 0.5 + 0.5); for (i in 1:4) { count[i] ~ dpois(rate) } }"
_COUNTS = [11, 14, 9, 15]
_MEAN = 10


@hookimpl
def marmam_checks() -> list[Check]:
    """Fit a tiny model whose answer is known, in real worker processes."""
    context = Context(settings=JagsSettings(chains=2, extend=False))
    advice = ""
    try:
        if chosen_engine() == "pyjags":
            advice = f"\nReinstall pyjags, or set the environment variable {CHOOSE_ENGINE} to rjags to go through R."
        posterior = sample(context, Source("check", _MODEL), {"count": _COUNTS}, ["rate"])
    except MarmamError as error:
        return [Check("JAGS", "failed", f"{error}{advice}")]
    found = f"{context.details['JAGS']}, through {context.details['JAGS reached through']}"
    mean = float(posterior["rate"].mean())
    if abs(mean - _MEAN) > 0.2:
        return [Check("JAGS", "failed", f"{found}; a tiny fit gave {mean:.2f}, where the answer is {_MEAN}")]
    return [Check("JAGS", "ok", f"{found}; a tiny fit gave the right answer")]
