"""`make accuracy`: is the true error within the `accuracy` that was asked for?

make accuracy ARGS="--count 10 --dimension 2 --check"
"""

import sys

from benchmarks.accuracy.runner import main

sys.exit(main())
