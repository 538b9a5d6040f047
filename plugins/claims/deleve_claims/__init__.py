"""Which damages to claim on a bonus-malus ladder."""
