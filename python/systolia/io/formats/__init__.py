"""One reader for each format. Each turns a file into `Contents`, or raises `Refusal`."""
