"""`python -m netsteer`."""

from netsteer.cli import main

if __name__ == "__main__":
    main()
