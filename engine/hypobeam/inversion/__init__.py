"""The robust solver for a source, which detection, calibration and the locators share."""
