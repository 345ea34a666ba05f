"""The built-in stocks. Each registers through the `marmam` entry point group, like any other plugin."""
