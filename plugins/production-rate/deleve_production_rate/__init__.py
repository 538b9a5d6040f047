"""At which speed to run a plant, given its stock."""
