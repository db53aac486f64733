import sys

from altcore.cli import console

sys.exit(console())
