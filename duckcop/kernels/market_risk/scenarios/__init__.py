"""Models of many factors' changes, and the scenarios that they give. Samples hold one factor to a row."""
