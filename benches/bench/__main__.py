import signal
import sys
from subprocess import CalledProcessError

from . import BenchmarkError, chart, report
from .options import parse
from .results import Results
from .run import run


def main() -> None:
    options = parse()
    results = Results.read(options.saved) if options.saved else run(options)
    if options.report:
        options.report.write_text(report.markdown(results))
    else:
        print(report.markdown(results), end="")
    if options.chart:
        options.chart.write_text(chart.svg(results))


if __name__ == "__main__":
    # So that being terminated also stops the servers.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except (BenchmarkError, CalledProcessError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
