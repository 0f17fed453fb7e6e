"""What users solve and precondition with: `_solver`, with a strategy and a public face."""
