"""All that differs between Linux, macOS and Windows. Nothing else in marmam asks which of them it runs on."""
