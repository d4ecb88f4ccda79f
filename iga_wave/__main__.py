"""`python -m iga_wave`."""

import sys

from iga_wave.cli import main

sys.exit(main())
