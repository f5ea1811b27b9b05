"""`python -m trajcore`."""

from trajcore.cli import main

if __name__ == "__main__":
    main()
