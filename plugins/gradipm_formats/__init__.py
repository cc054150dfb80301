"""The built-in file readers. Use them through `gradipm.read`."""
