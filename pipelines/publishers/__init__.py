"""Publishers' and vendors' files, in the layouts that they come in."""
