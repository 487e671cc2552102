"""``python -m trialctl``."""

from trialctl.cli import main

if __name__ == "__main__":
    main()
