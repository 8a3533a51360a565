"""Runs each job of `make bench` once at a tiny size. Nothing is timed or compared."""

import duckcop
from benchmarks.run import TOPICS, jobs_of

SCALE = 0.03


def main() -> None:
    for job in (job for topic in TOPICS for job in jobs_of(topic).values()):
        with duckcop.connect(native=True) as con:
            data = job.prepare(con, SCALE)
            job.query(con, data)
            if job.start_peer is None:
                job.peer(data)
        print(job.name, flush=True)


if __name__ == "__main__":
    main()
