"""Writing a document as a Word file."""
