"""weir against nginx and Varnish, and at scale, as Markdown. docs/benchmarks.md has the method."""
import argparse
import pathlib
import resource
import tempfile

import hits
import misses
import scale

BENCHMARKS = {"hits": hits.run, "fill": misses.fill, "seek": misses.seek, "streams": scale.streams,
              "catalog": scale.catalog, "long-titles": scale.long_titles,
              "planning": scale.planning}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME",
                        help=f"of {', '.join(BENCHMARKS)}; else all")
    parser.add_argument("--rounds", type=int, default=5, help="to take medians of (5)")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"no benchmark {', '.join(unknown)}")
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    for name in options.names or BENCHMARKS:
        with tempfile.TemporaryDirectory() as folder:
            pathlib.Path(folder).chmod(0o755)  # the peers' workers give up root
            BENCHMARKS[name](pathlib.Path(folder), options.rounds)


if __name__ == "__main__":
    main()
