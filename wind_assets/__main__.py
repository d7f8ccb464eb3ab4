"""The command line, as `python -m wind_assets`."""

from wind_assets.cli.main import main

if __name__ == "__main__":
    main()
