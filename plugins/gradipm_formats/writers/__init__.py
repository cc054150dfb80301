"""Each writer turns a Problem into the text of a file, or says why its format cannot hold it."""
