"""`marmam batch`: many fits of one assessment, and their comparison."""
