"""The methods and options, as frozen values."""
