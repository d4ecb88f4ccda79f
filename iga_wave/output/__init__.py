"""Files written from states."""
