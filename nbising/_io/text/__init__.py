"""From a file as people save it to numbered lines, cells and numbers."""
