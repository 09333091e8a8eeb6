"""`python -m ivpe_sim` is `ivpe`."""

from ivpe_sim.cli.main import main

if __name__ == "__main__":
    main()
