"""The accuracy checks. Each module yields the rows of one table."""
