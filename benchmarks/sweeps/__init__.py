"""Each estimator on seeded hard series, beside a slow optimiser with many starts."""
