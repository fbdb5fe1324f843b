"""`python -m iono_pipeline` is `iono`."""

from iono_pipeline.cli.main import main

if __name__ == "__main__":
    main()
