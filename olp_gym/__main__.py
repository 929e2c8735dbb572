"""`python -m olp_gym` is the `olp-gym` command."""

from olp_gym.cli import main

if __name__ == "__main__":
    main()
