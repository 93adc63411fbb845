"""From a scenario to a world that is ready to play. All that can be wrong shows here."""
