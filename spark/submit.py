"""The job for spark-submit. `spark-submit submit.py --help` describes it."""

import sys

from starling_spark.job import main

sys.exit(main(sys.argv[1:]))
