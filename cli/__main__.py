import sys

from revmeter.cli.app import main

sys.exit(main())
