import sys

from altcore.cli import main

sys.exit(main())
