"""`python -m gradipm`."""

from gradipm.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
