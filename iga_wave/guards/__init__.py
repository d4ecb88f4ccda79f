"""What stops a wrong or too large run: errors, argument checks and the memory guard."""
