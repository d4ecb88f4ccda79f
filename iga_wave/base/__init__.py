"""What every layer shares: array types, errors, argument checks and the memory guard."""
