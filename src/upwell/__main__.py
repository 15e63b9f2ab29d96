"""`python -m upwell`: the command line."""

from upwell.cli import main

main()
