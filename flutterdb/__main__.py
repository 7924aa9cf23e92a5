"""`python -m flutterdb`, for batch scripts that name their interpreter."""

from flutterdb.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
