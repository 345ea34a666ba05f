"""NumPyro is an optional part of the installation, so a model asks for it before it imports it."""

from importlib import import_module

from marmam.core._basics import MarmamError, install_command


def require_numpyro(needed_by: str = "This model") -> None:
    """Raise an error that says how to install NumPyro, unless it and JAX can be imported.

    Call it before importing a module that holds a NumPyro model.

    Args:
        needed_by: What needs NumPyro, in the words that open the error.
    """
    try:
        import_module("jax")
        import_module("numpyro")
    except ImportError as error:
        remedy = f"Install it with: {install_command('numpyro')}"
        raise MarmamError(f"{needed_by} needs NumPyro ({error}). {remedy}") from None
