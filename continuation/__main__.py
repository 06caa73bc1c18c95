"""`python -m continuation` is the command `continuation`."""

from continuation.cli import main

if __name__ == "__main__":
    main()
