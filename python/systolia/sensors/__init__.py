"""A folder for each sensor, the table of kinds, and the steps that sensors share."""
