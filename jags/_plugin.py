"""What the engine offers the host."""

from marmam.core import Check, Context, MarmamError, Source, hookimpl
from marmam.jags._sample import sample
from marmam.jags._settings import JagsSettings


@hookimpl
def marmam_checks() -> list[Check]:
    """Sample a known distribution in real worker processes."""
    context = Context(settings=JagsSettings(chains=2, extend=False))
    try:
        mean = float(sample(context, Source("check", b"model { x ~ dnorm(5, 1) }"), {}, ["x"])["x"].mean())
    except MarmamError as error:
        return [Check("JAGS", "failed", f"{error}\nReinstall pyjags, which needs Linux, macOS or WSL.")]
    if abs(mean - 5) > 0.2:
        return [Check("JAGS", "failed", f"draws from a normal with mean 5 averaged {mean:.2f}")]
    return [Check("JAGS", "ok", f"{context.details['JAGS']}, through pyjags; a test model sampled correctly")]
