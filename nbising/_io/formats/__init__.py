"""One reader for each format. docs/formats.md describes them."""
