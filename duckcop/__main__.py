import sys

from duckcop.cli import main

sys.exit(main())
