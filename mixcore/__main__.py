"""`python -m mixcore` is the `mixcore` command."""

from mixcore.cli import main

raise SystemExit(main())
