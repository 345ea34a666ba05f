"""The draft of a research document: what it says, in the order that it says it."""
