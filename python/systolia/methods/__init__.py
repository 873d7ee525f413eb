"""Each method's part in the stages."""
