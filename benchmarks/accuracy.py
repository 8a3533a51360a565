"""Print the copula functions' worst errors against mpmath: python -m benchmarks.accuracy [FAMILY...]"""

import sys

import duckcop
from benchmarks.support.copula_errors import grid, worst_errors
from benchmarks.support.copula_examples import HAS_DENSITY, SWEEP, rotations_of
from duckcop.kernels.dependence.copulas.families import NAMES

LOWER_HALF = (1e-10, 1e-6, 1e-3, 0.05, 0.3, 0.5)
OFFSETS = (3e-4, -4e-3)


def main(families: list[str]) -> int:
    u, v = grid(LOWER_HALF, OFFSETS)
    passed = True
    print("| Family | Points | cdf, absolute | h, absolute | h, relative | log pdf |")
    print("|---|---|---|---|---|---|")
    with duckcop.connect() as con:
        for family in families:
            errors = worst_errors(con, rotations_of(family, SWEEP[family]), u, v)
            passed &= errors.allowance_used <= 1 and errors.log_pdf <= 1e-9
            figures = [f"{error:.0e}" if error else "0" for error in errors[:4]]
            figures[3] = figures[3] if HAS_DENSITY[family] else "no density"
            print(f"| `{family}` | {errors.points:,} | {' | '.join(figures)} |", flush=True)
    print("All within bounds." if passed else "Out of bounds.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(NAMES)))
