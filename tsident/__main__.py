"""`python -m tsident`."""

from tsident.cli import main

main()
