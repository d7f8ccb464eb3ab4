"""`python -m wind_assets` is the `wind-assets` command."""

from wind_assets.cli.main import main

if __name__ == "__main__":
    main()
