"""Fixed-coupon and zero-coupon bonds."""
