"""CPU time and peak memory of the largest credit jobs, on one thread: python -m benchmarks.credit_scale."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import duckcop

MOST_MB = 1024
NAMES = """(SELECT i, 0.001 + 0.03 * (i * 7919 % 1000) / 1000 AS pd, 0.2 AS rho,
                   1e6 * exp(norm_quantile((i + 0.5) / 10000)) AS loss FROM range(10000) t(i))"""
SWAPS = """(SELECT list(swap(['payer', 'receiver'][1 + i % 2], 1e6, 0.02 + i * 37 % 200 / 1e4,
                             -(i * 7 % 1000) / 365, 1 + i * 7919 % 10585 / 365)) FROM range(1000) t(i))"""
QUERIES = {
    "Loss distribution, 10,000 names of unequal size": f"""
        SELECT loss_es(loss_distribution(pd, loss, rho), 0.001) FROM {NAMES}""",
    "The same under a t copula": f"SELECT loss_es(loss_distribution(pd, loss, rho, 5), 0.001) FROM {NAMES}",
    "Contributions of those names, Gaussian": f"""
        SELECT loss_contributions(i, pd, loss, rho, 0.001)[1].es_contribution FROM {NAMES}""",
    "CVA of 1,000 swaps of up to 30 years, 100,000 paths, 120 dates": f"""
        SELECT netting_set_cva({SWAPS}, d, flat_hazard_curve(d, 0.02), 0.03, 0.01, paths := 100000).cva
        FROM (SELECT discount_curve(DATE '2024-05-15', [1, 10], [0.02, 0.032]) AS d)""",
}


def cost(query: str) -> tuple[float, float]:
    with duckcop.connect(native=True) as con:
        con.execute("SET threads = 1; SET enable_progress_bar = false")
        started = time.process_time()
        assert con.execute(query).fetchall()[0][0] > 0
        return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    duckcop.connect(native=True).close()
    print("| Job | CPU seconds | Peak MB |\n|---|--:|--:|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, query in QUERIES.items():
            seconds, megabytes = pool.submit(cost, query).result()
            print(
                f"| {name} | {seconds:.1f} | {megabytes:,.0f}{' (missed)' * (megabytes > MOST_MB)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
