"""An invented firm, its schemes and its market."""
