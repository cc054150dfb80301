"""The user's problem in a backend's numbers, with its sets grouped."""
