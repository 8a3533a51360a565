"""The gamma function's relatives, and the gamma distribution of scale 1."""

import math

from duckcop.kernels.numerics.elementary import polynomial
from duckcop.kernels.numerics.normal import LOG_SQRT_2PI, norm_cdf, norm_pdf, norm_quantile
from duckcop.runtime.language import kernel

EULER = 0.5772156649015329
ASYMPTOTIC_FROM = 10.0
STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
DIGAMMA_SERIES = (1 / 12, -1 / 120, 1 / 252, -1 / 240, 1 / 132, -691 / 32760, 1 / 12)

# Temme's (1979) expansion around the normal, for shapes where the series would take thousands of terms.
HUGE_SHAPE = 1e6
TEMME_FIRST = (-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600)
TEMME_SECOND = (-1 / 540, -1 / 288, 1 / 378)

NEGLIGIBLE = 1e-17
MOST_TERMS = 20_000


@kernel
def digamma(x: float) -> float:
    """The derivative of log gamma, for x > 0."""
    if not x > 0.0:
        return math.nan
    shift = 0.0
    while x < ASYMPTOTIC_FROM:
        shift += 1.0 / x
        x += 1.0
    inverse_square = 1.0 / (x * x)
    return math.log(x) - 0.5 / x - inverse_square * polynomial(inverse_square, DIGAMMA_SERIES) - shift


@kernel
def stirling_error(x: float) -> float:
    """log gamma(x) less Stirling's approximation of it."""
    if x < ASYMPTOTIC_FROM:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - LOG_SQRT_2PI
    return polynomial(1.0 / (x * x), STIRLING_SERIES) / x


@kernel
def deviance(count: float, mean: float, excess: float) -> float:
    """excess - count log(mean / count) without cancellation, given excess = mean - count (Loader 2000)."""
    if not abs(excess) < 0.6 * count:
        ratio = mean / count
        if 1e-300 < ratio < 1e300:
            return excess - count * math.log(ratio)
        return excess - count * (math.log(mean) - math.log(count))
    ratio = 0.5 * excess / (count + 0.5 * excess)
    power, total = ratio, 0.0
    for odd in range(3, 61, 2):
        power *= ratio * ratio
        total += power / odd
        if abs(power) <= NEGLIGIBLE * abs(total):
            break
    return excess * ratio - count * (2.0 * total)


@kernel
def _log_weight(x: float, shape: float) -> float:
    """The log of x times the density."""
    return 0.5 * math.log(shape) - LOG_SQRT_2PI - stirling_error(shape) - deviance(shape, x, x - shape)


@kernel
def _lower_series(x: float, shape: float) -> float:
    """The lower tail over x times the density."""
    term = total = 1.0
    for k in range(1, MOST_TERMS):
        term *= x / (shape + k)
        total += term
        if term < NEGLIGIBLE * total:
            break
    return total / shape


@kernel
def _upper_fraction(x: float, shape: float) -> float:
    """The upper tail over x times the density: Legendre's continued fraction, summed as Steed does."""
    denominator = x - shape + 1.0
    ratio = term = total = 1.0 / denominator
    for k in range(1, MOST_TERMS):
        denominator += 2.0
        carried = k * (shape - k) * ratio
        ratio = 1.0 / (denominator + carried)
        term *= -carried * ratio
        total += term
        if abs(term) <= NEGLIGIBLE * total:
            break
    return total


@kernel
def _small_shape_tails(x: float, shape: float) -> tuple[float, float]:
    """Both tails for x and shape below 1, where the upper can be tiny though x is small."""
    rounded = 1.0 + shape
    log_factorial = math.lgamma(rounded) - EULER * (shape - (rounded - 1.0))
    log_leading = shape * math.log(x) - log_factorial
    term, total = 1.0, 0.0
    for k in range(1, 20):
        term *= -x / k
        total += shape * term / (shape + k)
    leading = math.exp(log_leading)
    return leading * (1.0 + total), -math.expm1(log_leading) - leading * total


@kernel
def _huge_shape_tails(x: float, shape: float) -> tuple[float, float]:
    z = math.copysign(math.sqrt(2.0 * deviance(shape, x, x - shape)), x - shape)
    if abs(z) > 40.0:
        return norm_cdf(z), norm_cdf(-z)
    eta = z / math.sqrt(shape)
    series = polynomial(eta, TEMME_FIRST) + polynomial(eta, TEMME_SECOND) / shape
    correction = norm_pdf(z) * series / math.sqrt(shape)
    return norm_cdf(z) - correction, norm_cdf(-z) + correction


@kernel
def gamma_tails(x: float, shape: float) -> tuple[float, float]:
    """P(X <= x) and P(X > x), each to its own relative precision."""
    if math.isnan(x) or not 0.0 < shape < math.inf:
        return math.nan, math.nan
    if x <= 0.0:
        return 0.0, 1.0
    if x == math.inf:
        return 1.0, 0.0
    if shape > HUGE_SHAPE:
        return _huge_shape_tails(x, shape)
    if x < 1.0 and shape < 1.0:
        return _small_shape_tails(x, shape)
    weight = math.exp(_log_weight(x, shape))
    if shape >= 1.0 and x < shape + 1.0:
        lower = weight * _lower_series(x, shape)
        return lower, 1.0 - lower
    upper = weight * _upper_fraction(x, shape)
    return 1.0 - upper, upper


@kernel
def gamma_cdf(x: float, shape: float) -> float:
    return gamma_tails(x, shape)[0]


@kernel
def chi2_sf(x: float, df: float) -> float:
    """P(X > x) for a chi-square variable."""
    return gamma_tails(0.5 * x, 0.5 * df)[1]


@kernel
def gamma_quantile(p: float, shape: float) -> float:
    if not (0.0 <= p <= 1.0 and 0.0 < shape < math.inf):
        return math.nan
    if p == 0.0 or p == 1.0:
        return 0.0 if p == 0.0 else math.inf
    # Start from the larger of Wilson and Hilferty's cube and the lower tail's leading term.
    cube_root = 1.0 - 1.0 / (9.0 * shape) + norm_quantile(p) / (3.0 * math.sqrt(shape))
    x = shape * cube_root * cube_root * cube_root
    if shape > 1e15:
        return x
    x = max(x, math.exp((math.log(p) + math.lgamma(shape + 1.0)) / shape))
    if x < 1e-300:
        return x
    # The log of either tail is concave in log x, so Newton's method converges from anywhere.
    target, sign = (p, 1.0) if p <= 0.5 else (1.0 - p, -1.0)
    for _ in range(100):
        lower, upper = gamma_tails(x, shape)
        tail = max(lower if p <= 0.5 else upper, 5e-324)
        gap = math.log(target / tail)
        step = sign * gap * math.exp(math.log(tail) - _log_weight(x, shape))
        x += x * math.expm1(min(max(step, -30.0), 1.0))
        if abs(step) < 1e-9 and abs(gap) < 1e-7 or abs(step) < 2e-16:
            break
    return x
